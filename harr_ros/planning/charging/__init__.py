"""Who charges when, and where. This runs before the policy, whichever that is."""
