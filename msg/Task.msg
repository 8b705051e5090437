# An order to take one payload from a cell to a cell.

string id  # Unique on the site
int64 release  # The step from which it may be served
Cell source  # Where the payload lies
Cell destination  # Where it must go
int64 priority  # Higher goes first
int64 deadline -1  # The step by which it should be delivered, or -1
