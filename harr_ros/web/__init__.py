"""The live page with its HTTP API, the offline replay and the GIF. Nothing here needs ROS."""
