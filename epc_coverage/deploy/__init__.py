"""What the launch files start, and the files that those programs read. Needs no ROS."""
