# All that the station rules need to know of one station.

string name  # The station
uint32 capacity  # B: the slots of its buffer
string[] payloads  # The tasks whose payloads lie in the buffer now
Operation[] bookings  # The dock calendar, in order
bool takes_loads  # False while it is out of service or blocked
bool takes_unloads  # False also while one of its fleets cannot reach it
