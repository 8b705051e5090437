# Building against ROS 2 from PyPI. None of this changes a build on a normal ROS installation.

# Sets ROS_WHEELS_PREFIX, and searches it, if this Python has its ROS from wheels.
macro(find_ros_wheels)
  # The first python3 on PATH, as ament itself would choose.
  set(Python3_FIND_UNVERSIONED_NAMES FIRST)
  find_package(Python3 REQUIRED COMPONENTS Interpreter)
  # Under pip's build isolation the prefix is not sys.prefix.
  execute_process(
    COMMAND "${Python3_EXECUTABLE}" -c
      "from importlib.metadata import distribution
print(distribution('ros-rosidl-adapter').locate_file('').parents[2], end='')"
    OUTPUT_VARIABLE ROS_WHEELS_PREFIX
    ERROR_QUIET)
  if(ROS_WHEELS_PREFIX)
    list(PREPEND CMAKE_PREFIX_PATH "${ROS_WHEELS_PREFIX}")
    set(ENV{AMENT_PREFIX_PATH} "${ROS_WHEELS_PREFIX}")
  endif()
endmacro()

# The wheels export include folders of the machine that built them, which CMake refuses.
function(drop_missing_include_folders)
  get_directory_property(targets IMPORTED_TARGETS)
  foreach(target IN LISTS targets)
    get_property(folders TARGET ${target} PROPERTY INTERFACE_INCLUDE_DIRECTORIES)
    foreach(folder IN LISTS folders)
      if(IS_ABSOLUTE "${folder}" AND NOT EXISTS "${folder}")
        list(REMOVE_ITEM folders "${folder}")
      endif()
    endforeach()
    set_property(TARGET ${target} PROPERTY INTERFACE_INCLUDE_DIRECTORIES "${folders}")
  endforeach()
endfunction()

# rosidl exports NumPy's include folder, which CMake refuses when .venv is in the source tree.
function(keep_python_headers_private)
  set(target ${PROJECT_NAME}__rosidl_generator_py)
  get_property(folders TARGET ${target} PROPERTY INTERFACE_INCLUDE_DIRECTORIES)
  set_property(TARGET ${target} PROPERTY INTERFACE_INCLUDE_DIRECTORIES
    "$<BUILD_INTERFACE:${folders}>")
endfunction()

# Compiles each generated library as one file, since reading headers is most of the work.
function(compile_interfaces_together)
  get_directory_property(targets BUILDSYSTEM_TARGETS)
  # Not rosidl_generator_c, whose files define static names that clash.
  list(FILTER targets INCLUDE REGEX "__rosidl_(typesupport_|generator_py)")
  # Nor this, where a message would use the template of another before that is specialised.
  list(FILTER targets EXCLUDE REGEX "_introspection_cpp$")
  set_target_properties(${targets} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  foreach(target IN LISTS targets)
    target_compile_options(${target} PRIVATE -Wno-redundant-decls)
  endforeach()
endfunction()
