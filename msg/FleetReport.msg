# From a planner to the station manager. It is stated whole, so a lost or repeated one does no harm.

string fleet  # The fleet
int64 step  # Its current step
string[] held  # The ids of all operations that it still means to make; any other is released
string[] done  # Operations confirmed finished since the last report that was answered
string[] wanted  # Operations that are about to begin, and need a grant
Timing[] timings  # When its dock operations are now expected
string[] stuck  # Robots that are stuck, silent or off their route
Cell[] obstacles  # The cells that those robots may be on
Cell[] strays  # Where robots have been found off their granted cells
uint32 max_offers  # How many waiting tasks it wants to choose from
float64 planning_ms  # Time spent on its last step, in milliseconds
string[] charged  # Robots that an operator sent to charge, and that are now full
string[] failed  # Operations whose last attempt failed, with the payload left where it was
