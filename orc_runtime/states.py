"""What the two halves of the loop tell each other besides numbers.

Each sample carries the machine's state, and each command its kind, in `header.frame_id`. On a topic of
their own they could be overtaken by the very message that they describe.
"""

from typing import Any, NamedTuple

from orc_description.machine import Machine
from orc_runtime.ringing import RINGING

PROVING = "the watchdog relay is being proven"  # an obstacle that passes by itself
CONTACT, LOAD = "contact", "load"  # kinds of event: a change of the contact, and what the tool feels
CHANNELS = "channels"  # a kind of event: the values of the back end's extra channels
NANOSECONDS = 1_000_000_000
CLOCK_STEP = 0.1  # s; stamps follow a larger change of the system time, once the valves are shut

# A sample's state begins with one of these. "armed" is followed by the number of the arming.
DISARMED, ARMED, STOPPED = "disarmed", "armed", "stopped"
PAUSED = ", paused"  # ends the state of a sample that is repeated while a simulation's clock stands still

# A command's kind. "step " is followed by the controller's dt in ns, and "fault: " by the reason.
STEP, IDLE, FAULT = "step ", "idle", "fault: "

ORDERLY_END = "ended by"  # begins the reason of a stop that a signal asked for
REPLAYED_EVENTS = ("reset", "gains", "restore")  # calls on the controller that a replay repeats
RECORDED_EVENTS = (*REPLAYED_EVENTS, CONTACT, RINGING)  # the controller's events that a bag holds


class Event(NamedTuple):
    stamp: int  # ns
    kind: str
    details: dict[str, Any]


def closes_loop(state: str) -> bool:
    """Whether the controller is to answer. Hardware that gives no state is taken to be armed."""
    return not state.startswith((DISARMED, STOPPED))


def period_of(machine: Machine) -> int:
    """The sample time in ns."""
    return round(machine.sensors.sample_time * NANOSECONDS)


def step_kind(period: float) -> str:
    return f"{STEP}{round(period * NANOSECONDS)}"


def step_period(kind: str) -> float | None:
    """The controller's dt in s, if the command says it."""
    digits = kind.removeprefix(STEP)
    return int(digits) / NANOSECONDS if digits.isdecimal() and len(digits) < 18 else None
