# From the simulator or the driver to a fleet's planner, which answers each with Commands.

string site  # Fingerprint of the sender's scenario and settings
int64 step  # The current step; the driver also sends within a step, when a robot gets on
RobotObservation[] robots  # Every robot of the fleet
float64 phase  # The share of the step that has passed, from 0 to below 1
