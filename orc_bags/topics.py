"""The names that make up a recording."""

from collections.abc import Sequence

FORMAT_VERSION = 1
NANOSECONDS = 1_000_000_000

JOINT_STATE = "sensor_msgs/msg/JointState"
STRING = "std_msgs/msg/String"

JOINT_STATES = "joint_states"
PRESSURES = "pressures"
VALVE_COMMANDS = "valve_commands"
JOINT_REFERENCE = "joint_reference"
ROBOT_DESCRIPTION = "robot_description"
INFO = "orc/info"
EVENTS = "orc/events"
APPLIED_VOLTAGES = "orc/applied_voltages"
STEP_TIME = "orc/step_time"
TRUE_STATES = "orc/true_states"
ESTIMATES = "orc/estimates"
TIMING = "orc/timing"
CHANNELS = "orc/channels"

# Channels of TRUE_STATES, after the joints'.
TOOL_DEFLECTION = ("tool/deflection_x", "tool/deflection_y", "tool/deflection_z")

REQUIRED = (JOINT_STATES, PRESSURES, VALVE_COMMANDS)
SIGNAL_TOPICS = (
    *REQUIRED,
    JOINT_REFERENCE,
    APPLIED_VOLTAGES,
    STEP_TIME,
    TRUE_STATES,
    ESTIMATES,
    TIMING,
    CHANNELS,
)
TEXT_TOPICS = (ROBOT_DESCRIPTION, INFO, EVENTS)


def pressure_names(joint_names: Sequence[str]) -> list[str]:
    """The channels of the `pressures` topic: every chamber a, every chamber b, supply and return."""
    return [*(f"{joint}/pressure_{side}" for side in "ab" for joint in joint_names), "supply", "return"]
