# A task, and how far it has come.

string STATE_WAITING="waiting"
string STATE_ASSIGNED="assigned"
string STATE_CARRIED="carried"
string STATE_BUFFERED="buffered"
string STATE_DONE="done"
string STATE_CANCELLED="cancelled"
string STATE_ABORTED="aborted"

string id  # Unique on the site
string state  # One of STATE_*
string fleet  # The fleet that has it, or must move it next
string robot  # The robot that fetches, carries or delivered it; otherwise empty
string station  # The station in whose buffer it lies; otherwise empty
Cell source  # Where the payload starts
Cell destination  # Where it must go
int64 priority  # Higher goes first
int64 deadline  # The step by which it should be delivered, or -1
int64 release  # The step at which it was released; -1 until then
int64 finished  # The step at which it was delivered, cancelled or aborted, or -1
int64 not_before  # The step before which an order was not to be released, or 0
string reason  # Why it was aborted, or why the site cannot serve it; otherwise empty
uint64 sequence  # The number of its latest event; a run's events are numbered from 1, without gaps
