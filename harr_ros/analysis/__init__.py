"""Capacity limits, experiments and plots."""
