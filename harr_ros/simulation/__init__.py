"""The simulated floor, its task arrivals and its trace."""
