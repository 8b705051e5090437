"""Draws a site, or as much of a refused one as could be read, with the places at fault."""
