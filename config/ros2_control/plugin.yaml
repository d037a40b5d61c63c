# Our controller as a plugin of controller_manager; see docs/ros2-control.md.
/**/controller_manager:
  ros__parameters:
    update_rate: 1000  # Hz; the URDF's sample time
    orc_controller:
      type: orc_ros2_control/Controller

/**/orc_controller:
  ros__parameters:
    orc:  # the options of `orc up`, such as limits, gains, estimates and record
      law: orc
