# A cell of a grid, or a point on lanes where a robot can stand.

int32 x  # Column, from 0; on lanes, x in millimetres
int32 y  # Row from the top of the map, from 0; on lanes, y in millimetres
