# Our controller inside controller_manager; see docs/ros2-control.md.
/**/controller_manager:
  ros__parameters:
    update_rate: 1000  # Hz; the URDF's sample time
    orc_pytroller:
      type: orc_pytroller/OrcPytroller

# Set no command topic: pytroller would skip every update until its first message.
/**/orc_pytroller:
  ros__parameters:
    interface_full_names:
      - base/voltage
      - lift/voltage
      - tilt/voltage
      - wrist_1/voltage
      - wrist_2/voltage
      - wrist_3/voltage
      - valve_enable/voltage
      - heartbeat/voltage
