"""Master control for VDA 5050 2.0 and 2.1, apart from MQTT and ROS. See docs/vda5050.md."""
