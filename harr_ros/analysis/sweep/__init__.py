"""Experiments: a grid of settings, run over seeds, and reported in tables and plots."""
