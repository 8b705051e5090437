# Where a fleet's robots are, from the simulator of a site with vehicles or from the fleet's driver.

string site  # Fingerprint of the sender's scenario and settings
float64 time  # Seconds since the start of the run
string[] names  # The robots whose poses are known
float64[] x  # Metres in the map frame, one for each name
float64[] y  # Metres in the map frame
float64[] yaw  # Radians from the map's x axis
string[] finished  # From a driver: the id of each robot's last load or unload, if it has made one
float64[] charge  # From 0 to 1 for each name, or -1 if unknown; empty if none is known
