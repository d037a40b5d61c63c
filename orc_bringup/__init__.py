"""What users start: ROS nodes and the command line."""
