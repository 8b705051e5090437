# One handover station, for display.

string name  # The station
Cell dock  # Its dock
geometry_msgs/Point position  # The middle of the dock in the map frame, in metres
bool in_service  # False while it is closed or blocked
uint32 capacity  # B: the slots of its buffer
uint32 fill  # The slots in use now
string[] payloads  # The tasks whose payloads lie in the buffer now
Operation[] bookings  # R: the dock calendar, in order
int32[] projection  # Q: the fill now, and at each later step up to the end of the last booking
