# What the simulator learns from the station manager as a step opens.

Task[] released  # The tasks released in this step, orders from outside included
string[] cancelled  # The tasks cancelled since the step before
bool paused  # While true, the simulator waits and asks again
string[] aborted  # The tasks aborted since the step before
string[] ignored  # The finished operations that the manager did not take, as their task had ended
