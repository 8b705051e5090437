# Every station.

std_msgs/Header header  # The frame of the positions
int64 step  # The current step
Station[] stations  # In the scenario's order
