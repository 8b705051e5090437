# Every robot of one fleet.

std_msgs/Header header  # The frame of the poses
int64 step  # The current step
RobotState[] robots  # In the scenario's order
