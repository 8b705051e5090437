"""Reservation tables, which say when each vertex is free, and the path searches over them."""
