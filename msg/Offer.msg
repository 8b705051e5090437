# A payload that a fleet may book a leg for.

string task  # Its task
Cell cell  # Where it lies, or will lie: its source or a dock
Cell destination  # Where it must go in the end
int64 ready  # The step from which it lies there, which may be in the future
int64 due  # Its deadline, or for a task with none a step long after its release
int64 priority  # Higher goes first
string station  # The station, if the cell is a dock
string carrier  # The robot that already carries it, and needs only an unload; otherwise empty
