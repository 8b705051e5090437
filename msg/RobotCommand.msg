# All that one robot may do for now.

string name  # The robot
Cell[] path  # Its confirmed cell, then the cells it is granted, in order and without repeats
Operation[] operations  # To carry out where the path ends; a real robot gets one at a time, once there
bool halt  # Stop at once, even between cells; the granted cells stay the robot's own
bool charge  # It stands on a charger, and is to charge; without this it stops charging
Cell[] horizon  # For VDA 5050: the cells that its route leads to after the path, not yet granted
bool removed  # It is off the floor: its pose counts for nothing, and it holds no cell
