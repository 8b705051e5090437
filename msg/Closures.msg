# What an operator has taken out of service.

bool paused  # The whole site
string[] stations  # Stations that take no load or unload
string[] robots  # Robots that take no new payload
Cell[] cells  # Cells that no robot is sent into
string[] to_charge  # Robots that are to charge until they are full
string[] removed  # Robots that are off the floor
