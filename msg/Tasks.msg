# The tasks of the moment. task_events has every change, and list_tasks finds any task.

int64 step  # The current step
uint32 waiting  # How many tasks wait for a robot, listed or not
TaskState[] tasks  # All under way, the 100 that have waited longest, and the last 20 finished
