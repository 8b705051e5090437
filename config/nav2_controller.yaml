# Makes Nav2's controller server keep a robot within its granted cells. See docs/nav2.md.
# The robot's own file must still give the local costmap, with its footprint and sensors.
/**/controller_server:
  ros__parameters:
    controller_frequency: 20.0
    controller_plugins: [FollowPath]
    goal_checker_plugins: [goal_checker]
    progress_checker_plugins: [progress_checker]

    goal_checker:
      plugin: nav2_controller::SimpleGoalChecker
      # A robot must stop wholly within its cell. Keep this below half of cell_size / 2 - radius,
      # or on lanes, below half of the vehicle's tolerance.
      xy_goal_tolerance: 0.03
      yaw_goal_tolerance: 0.25
      stateful: false

    progress_checker:
      plugin: nav2_controller::SimpleProgressChecker
      # A run may be shorter than the default of 0.5 m.
      required_movement_radius: 0.1
      movement_time_allowance: 10.0

    FollowPath:
      # This controller stops for an obstacle, and never swerves into another robot's cell.
      plugin: nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController
      desired_linear_vel: 0.5  # On a site with vehicles, the vehicle's speed.
      lookahead_dist: 0.4
      approach_velocity_scaling_dist: 0.3
      min_approach_linear_velocity: 0.1
      use_rotate_to_heading: true
      # With the default of 0.785 rad, a robot leaves a corner askew and swings wide.
      rotate_to_heading_min_angle: 0.1
      rotate_to_heading_angular_vel: 1.5
      max_angular_accel: 2.5
      # Otherwise a robot that slides out of the tolerance only turns, and never drives back in.
      stateful: false
