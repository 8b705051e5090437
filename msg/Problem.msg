# Something that is wrong now.

string node  # The node that says so, such as upstream/planner
string subject  # What it concerns, such as "robot upstream_1"
string text  # What is wrong, in words
Fix[] fixes  # What an operator can do about it, if a command helps
