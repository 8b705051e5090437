"""Writes Gazebo's world, runs Gazebo, and exchanges poses and speeds with it."""
