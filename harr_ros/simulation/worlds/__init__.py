"""Builds a site in a physics engine, and judges the true poses of its robots."""
