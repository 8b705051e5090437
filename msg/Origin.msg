# Says which site a request is meant for, or an answer comes from. A caller by hand leaves it empty.

string site  # Fingerprint of the scenario and settings; the manager ignores a request for another
string run  # Names the manager's state; empty until the caller has had its first answer
string fleet  # In a request from a planner: its fleet, whose robots and bookings alone it may name
