# The robots that a scenario can name as a `model`. A record holds the keys of a scenario's robot.
# docs/models.md says where the figures come from.

turtlebot2:
  radius: 0.177
  coverage_radius: 0.186
  speed: 0.35
  turn_rate: 1.5
  lidar: {field_of_view: 4.189, min_range: 0.02, max_range: 5.6, rate: 10}
  lidar_mount: {z: 0.3}
  battery: {runtime: 3h, charge_time: 1.5h, full: 100}
  hazards: kobuki
  docking: kobuki
  topics: {battery: sensors/battery_state}

turtlebot3_burger:
  radius: 0.105
  coverage_radius: 0.11
  speed: 0.22
  turn_rate: 2.84
  lidar: {field_of_view: 6.2832, min_range: 0.12, max_range: 3.5, rate: 5}
  lidar_mount: {x: -0.032, z: 0.182}
  battery: {runtime: 2.5h, charge_time: 2.5h, full: 100, reports_dock: false}
  hazards: none
  docking: nav2
  velocity_type: TwistStamped
  topics: {battery: battery_state}

turtlebot3_waffle_pi:
  # Its axle is near the front, so its tail swings out this far in a turn.
  radius: 0.22
  coverage_radius: 0.22
  speed: 0.26
  turn_rate: 1.82
  lidar: {field_of_view: 6.2832, min_range: 0.12, max_range: 3.5, rate: 5}
  lidar_mount: {x: -0.064, z: 0.132}
  battery: {runtime: 2h, charge_time: 2.5h, full: 100, reports_dock: false}
  hazards: none
  docking: nav2
  velocity_type: TwistStamped
  topics: {battery: battery_state}

turtlebot4:
  radius: 0.175
  coverage_radius: 0.186
  speed: 0.306
  turn_rate: 1.9
  lidar: {field_of_view: 6.2832, min_range: 0.15, max_range: 12, rate: 7.5}
  lidar_mount: {x: -0.04, z: 0.193, yaw: 1.5708}
  battery: {runtime: 2.5h, charge_time: 2.5h, full: 1}
  hazards: create3
  docking: create3
  velocity_type: TwistStamped
  topics: {battery: battery_state}
