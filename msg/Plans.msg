# One fleet's token. It is for display: no planner reads another's.

int64 step  # The current step
Plan[] plans  # One for each robot
