# Something that an operator can do about a problem.

string ACTION_ABORT="abort"
string ACTION_CANCEL="cancel"
string ACTION_DONE="done"
string ACTION_NOT_DONE="not_done"
string ACTION_REMOVE_ROBOT="remove_robot"
string ACTION_OPEN_ROBOT="open_robot"
string ACTION_OPEN_STATION="open_station"
string ACTION_CLOSE_STATION="close_station"
string ACTION_OPEN_PLACE="open_place"
string ACTION_CLOSE_PLACE="close_place"
string ACTION_RESUME="resume"

string action  # One of ACTION_*
string target  # The task, question, robot or station; a place is a name, or X,Y
string condition  # When this is the right thing to do, in words, such as "if its payload is gone"
string command  # The same action as a command line
