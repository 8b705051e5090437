# The message type of /tf. PyPI has no tf2_msgs, so setup.py builds this; colcon never does.
# DDS matches types by name, which is why it cannot be one of harr_ros's own messages.
cmake_minimum_required(VERSION 3.20)
project(tf2_msgs C CXX)

include(../ros_wheels.cmake)
find_ros_wheels()
foreach(package ament_cmake rosidl_default_generators geometry_msgs)
  find_package(${package} REQUIRED)
endforeach()
list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces EXCLUDE REGEX "_cpp:")
rosidl_generate_interfaces(${PROJECT_NAME} msg/TFMessage.msg DEPENDENCIES geometry_msgs)
drop_missing_include_folders()
keep_python_headers_private()
ament_package()
