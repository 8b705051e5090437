# How the site is doing. Each number can be drawn with rqt_plot.

std_msgs/Header header  # When this was so
int64 step  # The current step; on a site with vehicles a step is a second
bool paused  # Whether an operator has paused the site
uint64 released  # Tasks so far
uint64 completed  # Tasks delivered so far
uint64 cancelled  # Tasks cancelled so far
uint64 deadlines_missed  # Tasks delivered after their deadline so far
uint64 backlog  # Tasks that have not ended
float64 throughput  # Deliveries a step, over the last 200 steps; with vehicles, over the last 30 minutes
float64 service_time  # Mean steps from release to delivery, for the deliveries of the same time
float64 buffer_fill  # The share of all buffer slots in use, from 0 to 1
float64 planning_ms  # Time that all planners together spent on their last step, in milliseconds
float64 tasks_per_hour  # The throughput in deliveries an hour; 0 on a site without vehicles
float64 service_seconds  # The service time in seconds; 0 on a site without vehicles
uint64 aborted  # Tasks aborted so far
