# From every node, once a second. Of two nodes with one name, the later one leaves.

string node  # The name below the site's namespace, such as upstream/planner
string site  # Fingerprint of its scenario and settings; one that differs from the manager's leaves
int64 started  # When it started, in nanoseconds since 1970
Problem[] problems  # What it finds wrong now
