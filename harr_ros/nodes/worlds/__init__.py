"""The nodes that run the robots in Gazebo or in MuJoCo."""
