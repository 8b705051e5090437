# From the station manager to a planner: all that it needs to plan a step.

int64 step  # The site's current step
bool paused  # Whether an operator has paused the site
StationState[] stations  # The stations that this fleet reaches
Offer[] offers  # Payloads under way that wait for this fleet, then its most urgent new tasks
string[] held  # The ids of its operations that stand; any other has been withdrawn
string[] granted  # The ids of those whose turn has come
Cell[] closed_cells  # Cells that an operator has closed
string[] closed_robots  # Robots that an operator has taken out of service
Cell[] strays  # Where robots of any fleet have been found off their granted cells
string[] to_charge  # Robots that an operator has sent to charge
string[] removed_robots  # Robots that an operator has taken off the floor
