"""Finds each robot's pose in the map frame, from odometry or from tf."""
