"""Two ways into ros2_control: a back end beside controller_manager, and a controller inside it."""
