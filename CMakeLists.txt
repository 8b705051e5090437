cmake_minimum_required(VERSION 3.20)
project(harr_ros C CXX)

option(HARR_FOR_PIP "Build only what setup.py adds to the Python source" OFF)

include(cmake/ros_wheels.cmake)
find_ros_wheels()

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
set(message_packages builtin_interfaces geometry_msgs std_msgs)
foreach(package IN LISTS message_packages)
  find_package(${package} REQUIRED)
endforeach()

if(HARR_FOR_PIP)
  # rclpy loads only the C type support, and the C++ half takes the longest to compile.
  list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces EXCLUDE REGEX "_cpp:")
endif()
file(GLOB interfaces RELATIVE "${PROJECT_SOURCE_DIR}" CONFIGURE_DEPENDS msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES ${message_packages})
if(ROS_WHEELS_PREFIX)
  drop_missing_include_folders()
  keep_python_headers_private()
  compile_interfaces_together()
endif()

# Installs `harr WORDS...` as the executable NAME in each of the remaining arguments.
function(install_command name words)
  configure_file(cmake/command.in "commands/${name}" @ONLY
    FILE_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE
      GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
  foreach(destination IN LISTS ARGN)
    install(PROGRAMS "${PROJECT_BINARY_DIR}/commands/${name}" DESTINATION "${destination}")
  endforeach()
endfunction()

set(no_bytecode PATTERN "__pycache__" EXCLUDE PATTERN "*.pyc" EXCLUDE)
if(HARR_FOR_PIP)
  # A wheel cannot know its environment, so look for Python from lib/harr_ros/.
  set(interpreter [[${0%/*}/../../bin/python3]])
  install_command(harr "" lib/${PROJECT_NAME})
else()
  set(interpreter "${Python3_EXECUTABLE}")
  install_command(harr "" lib/${PROJECT_NAME} bin)
  # rosidl installs an empty __init__.py; with ours in its place, the order cannot matter.
  configure_file(harr_ros/__init__.py rosidl_generator_py/harr_ros/__init__.py COPYONLY)
  install(DIRECTORY harr_ros DESTINATION "${PYTHON_INSTALL_DIR}" ${no_bytecode})
endif()
foreach(node station_manager planner simulator driver mujoco_floor gazebo_floor web)
  install_command(${node} "\"node\", \"${node}\", " lib/${PROJECT_NAME})
endforeach()
install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} ${no_bytecode})

ament_export_dependencies(rosidl_default_runtime)
ament_package()
