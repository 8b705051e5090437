# What is known for certain about one robot.

string FAULT_SILENT="silent"
string FAULT_FAILED="failed"

string HANDLING_BUSY="busy"
string HANDLING_FAILED="failed"

string name  # The robot
Cell cell  # The last cell of its path that it is wholly in or past; off its path, where it really is
string finished  # The id of the last operation it completed, or empty
string fault  # Empty, or FAULT_*: no fresh pose, or driving or handling keeps failing
float64 charge -1.0  # Its battery's charge from 0 to 1, as it reports it; -1 if it does not
bool charging  # Whether it has begun to charge, and has not said otherwise
bool takes_orders  # It drives by itself, as in VDA 5050, and needs a horizon and earlier grants
bool committed  # It may yet drive or handle on what it was granted, so that must stay its own
string handling  # Empty, or HANDLING_*: a load or unload is under way, or its last attempt failed
