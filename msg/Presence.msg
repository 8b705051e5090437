# From every node, once a second. Of two nodes with one name, the later one leaves.

string node  # The name below the site's namespace, such as upstream/planner
int64 started  # When it started, in nanoseconds since 1970
