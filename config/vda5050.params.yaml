# A site of VDA 5050 vehicles; docs/vda5050.md explains each name. Copy this file and name it:
#   harr up --params site.yaml
#   ros2 launch harr_ros two_fleet.launch.py params_file:=site.yaml
/**:
  ros__parameters:
    scenario: vda5050_plant.yaml
    robots: vda5050
    mqtt_host: localhost
    # mqtt_username: harr
    # mqtt_password_file: /etc/harr/mqtt-password
    # mqtt_ca_file: /etc/harr/ca.pem   # turns TLS on, and with it port 8883
    manufacturer: acme                 # topics are uagv/v2/MANUFACTURER/SERIAL/...
    # trucks_1.serial_number: "0042"   # otherwise the robot's name; quote digits
    map_id: map
    load_type: EPAL
    station_type: floor
