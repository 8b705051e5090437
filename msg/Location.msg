# A position, by name or by coordinates.

string place  # One of the scenario's places, or a node on lanes; if empty, x and y count
float64 x  # In the scenario's coordinates: a column, or metres in the map frame
float64 y  # In the scenario's coordinates: a row, or metres in the map frame
