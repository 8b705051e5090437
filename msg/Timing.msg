# New times for a booking whose robot is late.

string id  # The operation
int64 start  # The step at which the robot is now expected in the dock
int64 end  # The last step for which it is expected to hold the dock
