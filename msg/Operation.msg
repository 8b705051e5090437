# One load or unload by one robot. A leg is a load and the unload that follows it.

string KIND_LOAD="load"
string KIND_UNLOAD="unload"

string STAGE_BOOKED="booked"
string STAGE_GRANTED="granted"
string STAGE_DONE="done"
string STAGE_VOID="void"

string id  # Chosen by the planner, unique on the site; repeating a request with it is harmless
string task  # The task whose payload is handled
string robot  # The robot that handles it
string kind  # One of KIND_*
Cell cell  # Where: a source, a dock or a destination
int64 start  # The step at which the robot is on the cell and begins
int64 end  # The last step for which it holds the cell
string station  # The station, if the cell is a dock
string onward  # For an unload at a station: the fleet that takes the payload on
string stage "booked"  # One of STAGE_*; a void booking still holds the dock but moves no payload
