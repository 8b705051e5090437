"""The site as data: its floor, fleets, stations and tasks. Nothing here reads a file."""
