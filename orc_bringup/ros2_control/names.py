"""The names that config/ros2_control gives to interfaces and controllers.

A forward controller commands one interface name on many components. The two digital outputs therefore
have a `voltage` too (0 or 1), so that the heartbeat travels in the very message that it vouches for.
"""

from collections.abc import Iterable

from orc_description.machine import Machine

COMMAND = "voltage"
VALVE_ENABLE = "valve_enable"
HEARTBEAT = "heartbeat"

JOINT_STATES = ("position", "pressure_a", "pressure_b")  # in a JointState: position, velocity, effort

SIGNAL = "value"  # in a JointState: position
SIGNALS = ("supply_pressure", "return_pressure", "emergency_stop", "watchdog")

JOINT_BROADCASTER = "orc_joint_broadcaster"
SIGNAL_BROADCASTER = "orc_signal_broadcaster"
VALVE_CONTROLLER = "orc_valve_controller"


def keys(components: Iterable[str], interface: str) -> list[str]:
    return [f"{component}/{interface}" for component in components]


def state_names(machine: Machine) -> list[str]:
    joints = [key for interface in JOINT_STATES for key in keys(machine.joint_names, interface)]
    return [*joints, *keys(SIGNALS, SIGNAL), *keys(machine.sway_sensors, "position")]


def command_names(machine: Machine) -> list[str]:
    return keys([*machine.joint_names, VALVE_ENABLE, HEARTBEAT], COMMAND)
