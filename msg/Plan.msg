# One robot's committed route.

string robot  # The robot
int64 start  # The step of the first cell
Cell[] cells  # Its cell at each step from then on; it stays on the last
Operation[] operations  # Its loads and unloads on the way, in order
float64[] way_x  # With vehicles: the route's ends, bends and stops, in metres in the map frame
float64[] way_y  # One for each of way_x
uint32[] stops  # With vehicles: for each operation, the index of its place in way_x and way_y
