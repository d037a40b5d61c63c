# Stock controllers for the back end `controller_manager`; see docs/ros2-control.md.
# For another machine, change only the joints' names.
/**/controller_manager:
  ros__parameters:
    update_rate: 1000  # Hz; the URDF's sample time
    orc_joint_broadcaster:
      type: joint_state_broadcaster/JointStateBroadcaster
    orc_signal_broadcaster:
      type: joint_state_broadcaster/JointStateBroadcaster
    orc_valve_controller:
      type: forward_command_controller/ForwardCommandController

/**/orc_joint_broadcaster:
  ros__parameters:
    use_local_topics: true  # or pressures would appear as velocities on the machine's joint_states
    joints: [base, lift, tilt, wrist_1, wrist_2, wrist_3]
    interfaces: [position, pressure_a, pressure_b]
    map_interface_to_joint_state:
      velocity: pressure_a
      effort: pressure_b

/**/orc_signal_broadcaster:
  ros__parameters:
    use_local_topics: true
    joints: [supply_pressure, return_pressure, emergency_stop, watchdog]
    interfaces: [value]
    map_interface_to_joint_state:
      position: value

# It repeats its last message for ever. The heartbeat is in that message, so it stops with the voltages.
/**/orc_valve_controller:
  ros__parameters:
    joints: [base, lift, tilt, wrist_1, wrist_2, wrist_3, valve_enable, heartbeat]
    interface_name: voltage
