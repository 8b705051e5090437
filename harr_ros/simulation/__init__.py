"""Runs a site without real robots, and checks and records the run."""
