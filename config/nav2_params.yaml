# Nav2 on one robot, for Humble to Kilted. fleet.launch.py nests this under each robot's namespace,
# and replaces each ${name} with that robot's value: docs/robots.md lists them.
# ROS refuses an integer for a double, so write those with a decimal point.

map_server:
  ros__parameters:
    # Only for AMCL: its origin is moved by half a cell, which undoes AMCL's own offset.
    yaml_filename: ${map}

amcl:
  ros__parameters:
    base_frame_id: base_footprint
    # coverage_map_node gives it the pose. With this on, a restart would jump back to the start.
    set_initial_pose: false
    robot_model_type: nav2_amcl::DifferentialMotionModel
    # Odometry noise. These are variances, and the default of 0.2 is far more than Kobuki has.
    # So tight a filter does not recover from a push by itself; coverage_map_node sees to that.
    alpha1: 0.02
    alpha2: 0.02
    alpha3: 0.02
    alpha4: 0.02
    # Lanes are a third of a metre apart, so correct more often than the default 0.25 m.
    update_min_d: 0.1
    update_min_a: 0.2
    laser_model_type: likelihood_field
    # Narrow, so that furniture which the map lacks pulls little.
    sigma_hit: 0.08
    z_hit: 0.9
    z_rand: 0.1
    # A URG-04LX reports its errors as ranges under 2 cm.
    laser_min_range: 0.06
    laser_max_range: 5.5
    max_beams: 120
    min_particles: 500
    max_particles: 2000

controller_server:
  ros__parameters:
    enable_stamped_cmd_vel: ${stamped_cmd_vel}
    controller_frequency: 20.0
    failure_tolerance: 0.3
    progress_checker_plugins: [progress_checker]
    # Humble's form of the line above.
    progress_checker_plugin: progress_checker
    goal_checker_plugins: [goal_checker]
    controller_plugins: [FollowPath]
    progress_checker:
      plugin: nav2_controller::PoseProgressChecker
      required_movement_radius: 0.1
      required_movement_angle: 0.5
      movement_time_allowance: 10.0
    goal_checker:
      plugin: nav2_controller::SimpleGoalChecker
      xy_goal_tolerance: 0.05
      # Any heading will do: the next leg turns the robot.
      yaw_goal_tolerance: 3.15
      stateful: true
    FollowPath:
      plugin: nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController
      desired_linear_vel: ${speed}
      rotate_to_heading_angular_vel: ${turn_rate}
      # Must exceed xy_goal_tolerance, or the controller believes that it has arrived.
      lookahead_dist: ${lookahead}
      # A longer search would jump to the next lane.
      max_robot_pose_search_dist: 0.5
      approach_velocity_scaling_dist: ${slowing_distance}
      min_approach_linear_velocity: 0.1
      regulated_linear_scaling_min_radius: ${slowing_radius}
      regulated_linear_scaling_min_speed: 0.1
      use_collision_detection: true
      # Lanes run along walls on purpose.
      use_cost_regulated_linear_velocity_scaling: false
      # Must equal the inflation layer's cost_scaling_factor.
      inflation_cost_scaling_factor: 10.0

# Holds only what the lidar sees. Walls and keep-outs reach Nav2 through the plans.
local_costmap:
  local_costmap:
    ros__parameters:
      global_frame: odom
      robot_base_frame: base_footprint
      rolling_window: true
      width: 3
      height: 3
      # With coarser cells, a wall that is a margin away can seem to touch the robot.
      resolution: 0.025
      update_frequency: 5.0
      publish_frequency: 1.0
      robot_radius: ${radius}
      # The base may be switched on long after this starts.
      initial_transform_timeout: 31536000.0
      plugins: [obstacle_layer, inflation_layer]
      obstacle_layer:
        plugin: nav2_costmap_2d::ObstacleLayer
        observation_sources: scan
        scan:
          topic: /${name}/scan
          data_type: LaserScan
          marking: true
          clearing: true
          inf_is_valid: true
          max_obstacle_height: 2.0
          obstacle_max_range: 2.5
          raytrace_max_range: 3.0
          # A lidar that is silent for this long stops the robot.
          expected_update_rate: 1.0
      inflation_layer:
        plugin: nav2_costmap_2d::InflationLayer
        inflation_radius: ${inflation_radius}
        cost_scaling_factor: 10.0
