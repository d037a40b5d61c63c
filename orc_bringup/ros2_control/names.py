"""The names that config/ros2_control gives to interfaces and controllers.

A forward controller commands one interface name on many components. The two digital outputs therefore
have a `voltage` too (0 or 1), so that the heartbeat travels in the very message that it vouches for.
"""

COMMAND = "voltage"
VALVE_ENABLE = "valve_enable"
HEARTBEAT = "heartbeat"

JOINT_STATES = ("position", "pressure_a", "pressure_b")  # in a JointState: position, velocity, effort

SIGNAL = "value"  # in a JointState: position
SIGNALS = ("supply_pressure", "return_pressure", "emergency_stop", "watchdog")

JOINT_BROADCASTER = "orc_joint_broadcaster"
SIGNAL_BROADCASTER = "orc_signal_broadcaster"
VALVE_CONTROLLER = "orc_valve_controller"
