"""The plant as the user describes it: grid, fleets, stations and tasks."""
