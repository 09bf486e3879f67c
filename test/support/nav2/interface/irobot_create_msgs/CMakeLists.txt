cmake_minimum_required(VERSION 3.20)
project(irobot_create_msgs)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(action_msgs REQUIRED)
find_package(std_msgs REQUIRED)

include(../wheels.cmake)

rosidl_generate_interfaces(irobot_create_msgs
  action/Dock.action
  action/Undock.action
  msg/DockStatus.msg
  msg/HazardDetection.msg
  msg/HazardDetectionVector.msg
  DEPENDENCIES std_msgs)
ament_package()
