"""ROS 2 nodes, which convert, call the core and publish."""
