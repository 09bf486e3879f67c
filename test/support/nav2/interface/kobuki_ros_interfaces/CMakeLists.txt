cmake_minimum_required(VERSION 3.20)
project(kobuki_ros_interfaces)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(action_msgs REQUIRED)

include(../wheels.cmake)

rosidl_generate_interfaces(kobuki_ros_interfaces action/AutoDocking.action
  msg/BumperEvent.msg msg/CliffEvent.msg msg/WheelDropEvent.msg)
ament_package()
