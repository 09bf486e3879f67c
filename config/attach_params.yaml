# For backend:=attach: merge these lines into your own Nav2 parameters. See docs/attach.md.
# They add a controller and a goal checker that keep to a lane, and leave yours as they are.
# Also set your local costmap's robot_radius to the robot's own. With the stock 0.22 m, Nav2's
# collision monitor can freeze a smaller robot beside a wall for good.

controller_server:
  ros__parameters:
    # The first name of each list stands for your own. Add the others.
    controller_plugins: [FollowPath, Coverage]
    goal_checker_plugins: [general_goal_checker, "", coverage_goal_checker]
    # Nav2's behaviour trees name no goal checker, which a server with several refuses unless one
    # is called "". Give this one the settings of your own.
    .plugin: nav2_controller::SimpleGoalChecker
    .xy_goal_tolerance: 0.25
    .yaw_goal_tolerance: 0.25
    coverage_goal_checker:
      plugin: nav2_controller::SimpleGoalChecker
      xy_goal_tolerance: 0.05
      yaw_goal_tolerance: 3.15
    Coverage:
      plugin: nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController
      lookahead_dist: 0.2
      max_robot_pose_search_dist: 0.5
      approach_velocity_scaling_dist: 0.3
      min_approach_linear_velocity: 0.1
      regulated_linear_scaling_min_radius: 0.3
      regulated_linear_scaling_min_speed: 0.1
      use_cost_regulated_linear_velocity_scaling: false
      # Lanes run nearer to walls than a costmap for travel allows. The follower watches the
      # lidar itself. If it dies, only your collision monitor does, so run one.
      use_collision_detection: false
      # At most the robot's turn_rate. Its speed comes through speed_limit.
      rotate_to_heading_angular_vel: 1.5
