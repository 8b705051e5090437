# One robot's committed route.

string robot  # The robot
int64 start  # The step of the first cell
Cell[] cells  # Its cell at each step from then on; it stays on the last
Operation[] operations  # Its loads and unloads on the way, in order
