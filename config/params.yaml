# Parameters for every node of a site; docs/ros.md explains them all. Copy this file and name it:
#   ros2 launch harr_ros two_fleet.launch.py params_file:=my_params.yaml
#   harr up --params my_params.yaml
# The nodes refuse each other unless they agree, so keep these under the /** wildcard.
/**:
  ros__parameters:
    scenario: two_fleet.yaml  # a path, or the name of a scenario that comes with the package
    seed: 0
    robots: sim               # or diff_drive, nav2, vda5050, gazebo, mujoco
    stuck_timeout: 20         # steps; with vehicles a time, such as 40s
    frame_id: map
    # policy: lookahead       # otherwise the scenario's
    # rate: 0.2               # random tasks a step; otherwise the scenario's
    # step_time: 0.2          # seconds; 0 is flat out
    # trace: run.jsonl        # records the run, also of physical robots
    # state: /var/lib/harr    # keeps orders across restarts
    # web_token_file: /etc/harr/token  # serves the page, and takes orders over HTTP
