"""Readers of the lane layouts that other tools save, one for each format."""
