cmake_minimum_required(VERSION 3.20)
project(nav2_msgs)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(action_msgs REQUIRED)
find_package(nav_msgs REQUIRED)

# The generators ask for ament_cmake_ros, which needs gtest and gmock. They use only this of it.
set(BUILD_SHARED_LIBS ON)
set(ament_cmake_ros_DIR ${CMAKE_BINARY_DIR})
file(WRITE ${CMAKE_BINARY_DIR}/ament_cmake_rosConfig.cmake "")

# The ROS wheels name include folders of the machine that built them, which CMake refuses.
get_directory_property(imported IMPORTED_TARGETS)
foreach(target ${imported})
  foreach(property INTERFACE_INCLUDE_DIRECTORIES INTERFACE_LINK_LIBRARIES)
    get_target_property(paths ${target} ${property})
    if(paths MATCHES "/opt/python/")
      list(FILTER paths EXCLUDE REGEX "/opt/python/")
      set_target_properties(${target} PROPERTIES ${property} "${paths}")
    endif()
  endforeach()
endforeach()

rosidl_generate_interfaces(nav2_msgs
  action/FollowPath.action action/HumbleFollowPath.action
  DEPENDENCIES nav_msgs std_msgs)
ament_package()
