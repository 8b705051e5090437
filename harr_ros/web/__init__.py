"""Pictures of a site: the live page, the offline replay and the GIF. Nothing here needs ROS."""
