version: 1
map: map.yaml
grey_is_free: false
margin: 0.05
step: 0.25
target: 100.0
half_life: 120.0
importance: 1.0
gain: pointwise
law: balanced
planner: sweep
lane_overlap: 0.0
zones:
- name: ward
  polygon:
  - [0.0, 2.0]
  - [1.0, 2.0]
  - [1.0, 3.0]
  - [0.0, 3.0]
  every: 50.0
robots:
- name: tb1
  start: [0.6, 0.6, 0.0]
  radius: 0.177
  coverage_radius: 0.186
  speed: 0.35
  turn_rate: 1.5
  base_port: /dev/kobuki
  lidar_port: /dev/ttyACM0
  lidar_mount: {x: 0.0, y: 0.0, z: 0.3, yaw: 0.0, upside_down: false}
  velocity_type: Twist
  dock: [0.19, 1.0, 3.14]
  battery: {runtime: 10800.0, charge_time: 5400.0, full: 100.0, start: 1.0, drain: 1.0}
