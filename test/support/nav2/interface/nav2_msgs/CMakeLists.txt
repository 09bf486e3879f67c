cmake_minimum_required(VERSION 3.20)
project(nav2_msgs)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(action_msgs REQUIRED)
find_package(nav_msgs REQUIRED)

include(../wheels.cmake)

rosidl_generate_interfaces(nav2_msgs
  action/FollowPath.action action/HumbleFollowPath.action srv/ClearEntireCostmap.srv
  action/DockRobot.action action/UndockRobot.action msg/SpeedLimit.msg srv/LoadMap.srv
  DEPENDENCIES builtin_interfaces geometry_msgs nav_msgs std_msgs)
ament_package()
