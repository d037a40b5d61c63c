"""The ROS nodes: thin shells over the classes of `orc_bringup.loop` and `orc_controller`."""
