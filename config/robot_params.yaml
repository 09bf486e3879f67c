# The drivers on one TurtleBot2, for Jazzy. robot.launch.py nests this under the robot's namespace,
# and replaces each ${name} with that robot's value: docs/robots.md lists them.
# ROS refuses an integer for a double, so write those with a decimal point.

kobuki:
  ros__parameters:
    device_port: ${base_port}
    base_frame: base_footprint
    odom_frame: odom
    publish_tf: true
    use_imu_heading: true
    # The base stops when commands do. The driver looks at this only every 0.1 s.
    cmd_vel_timeout_sec: 0.25
    # It would also slow every stop.
    acceleration_limiter: false

safety_controller:
  ros__parameters:
    # Backs away for this long after a bumper or a cliff sensor is free again. It sends no
    # stop, so the base goes on for up to 0.35 s more, or 3.5 cm.
    time_to_extend_bump_cliff_events: 0.0

# Only for a robot that has a dock.
auto_docking:
  ros__parameters:
    # Its slowest commands, in m/s and rad/s.
    min_abs_v: 0.01
    min_abs_w: 0.1

twist_mux:
  ros__parameters:
    # Kobuki and its safety controller speak Twist; Jazzy's mux defaults to TwistStamped.
    # Humble's has only Twist, and ignores this.
    use_stamped: false
    # The highest priority that has spoken within its timeout drives.
    topics:
      safety: {topic: cmd_vel_safety, timeout: 0.25, priority: 100}
      teleop: {topic: cmd_vel_teleop, timeout: 1.0, priority: 50}
      docking: {topic: cmd_vel_docking, timeout: 0.5, priority: 20}
      coverage: {topic: cmd_vel, timeout: 0.5, priority: 10}
    # The dead-man switch. Without follower_node's heartbeat, only higher priorities drive.
    locks:
      heartbeat: {topic: heartbeat, timeout: 0.15, priority: 40}

urg_node:
  ros__parameters:
    serial_port: ${lidar_port}
    laser_frame_id: laser
    # A URG-04LX's 240 degrees. Narrow them if the robot's own posts are in view.
    angle_min: -2.09
    angle_max: 2.09
    publish_intensity: false
    # Scans are stamped as they arrive. The driver's calibration of that delay is experimental,
    # takes nanoseconds for seconds, and ends the driver if it fails.
    calibrate_time: false
