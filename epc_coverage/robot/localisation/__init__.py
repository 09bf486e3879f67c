"""Where a robot is, from odometry and AMCL."""
