# A cell of the grid.

int32 x  # Column, from 0
int32 y  # Row from the top of the map, from 0
