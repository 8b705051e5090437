# From a fleet's planner to the simulator or the driver. Each replaces the one before.

string site  # Fingerprint of the sender's scenario and settings
int64 step  # The step of the observations answered, or the site's step if that is later
RobotCommand[] robots  # With real robots, all of them; under perfect execution, those that act
float64 planning_ms  # Time spent on this step, in milliseconds
float64 phase  # That of the observations answered
