# One robot, as its planner knows it.

string STATE_IDLE="idle"
string STATE_DRIVING="driving"
string STATE_WAITING="waiting"
string STATE_LOADING="loading"
string STATE_UNLOADING="unloading"
string STATE_STUCK="stuck"
string STATE_CLOSED="closed"
string STATE_CHARGING="charging"
string STATE_REMOVED="removed"

string name  # The robot
string state  # One of STATE_*; closed is idle and out of service, and removed is off the floor
Cell cell  # The last cell that it is confirmed to have reached
geometry_msgs/Pose pose  # In the map frame: a vehicle's true pose, or else the middle of that cell, facing the way it goes
string task  # The task that it works on, or empty
string payload  # The task whose payload it carries, or empty
string waiting_for  # Why it stands still, in words, or empty
float64 charge -1.0  # Its battery's charge from 0 to 1, reported or else modelled; -1 if unknown
