"""The supervisor's settings. A limit left out is derived from the machine, as its meaning says.

None of the defaults has been tried on a real machine. They leave room above what healthy simulated runs
reach, and are to be tightened from a recording of the real one. A valve's lag is the URDF's command delay
plus its spool's, 2 x damping / natural frequency. Its excess lag is what that has beyond 10 ms.
"""

from pathlib import Path

from pydantic import Field

from orc_controller.safety.walls import Walls
from orc_description.errors import InputError
from orc_description.settings import Settings, load_settings, setting


class JointLimits(Settings):
    """The limits of one joint. For a prismatic one, read m in place of rad."""

    lower: float | None = setting(
        None, unit="rad", meaning="Lowest angle; may only narrow the URDF's range. Default: its soft limit."
    )
    upper: float | None = setting(
        None, unit="rad", meaning="Highest angle; may only narrow the URDF's range. Default: its soft limit."
    )
    max_speed: float | None = setting(
        None, unit="rad/s", low=1e-3, high=20, meaning="Overspeed. Default: 1.5 times the URDF's velocity."
    )
    max_following_error: float | None = setting(
        None,
        unit="rad",
        low=1e-4,
        high=1,
        meaning="Largest distance from the reference. Default: the way made at the URDF's velocity in "
        "0.1 s plus twice the valve's excess lag, and at least eight encoder counts.",
    )
    max_swing: float | None = setting(
        None,
        unit="rad",
        low=1e-5,
        high=2,
        meaning="The following error oscillates if it swings by more, from peak to peak. Default: a "
        "fifth of the default max_following_error, and at least 0.008 rad plus two counts.",
    )
    max_voltage_swing: float | None = setting(
        None,
        unit="V",
        low=0.01,
        high=400,
        meaning="The valve oscillates if its opening beyond the deadband swings by more, from peak to peak. "
        "Default: a fifth of its voltage limit, plus what would make up one encoder count in 10 ms.",
    )
    max_jump: float | None = setting(
        None,
        unit="rad",
        low=1e-5,
        high=1,
        meaning="Largest encoder step beyond what max_speed explains. Default: 5 ms at the URDF's "
        "velocity, plus two counts.",
    )
    slow_distance: float | None = setting(
        None,
        unit="rad",
        low=1e-3,
        high=3,
        meaning="How far before a limit the joint is slowed. Default: the way made at the URDF's velocity in "
        "0.3 s, or in 3 over the joint's lowest natural frequency if that is longer, plus three "
        "times the valve's excess lag.",
    )
    overtravel: float | None = setting(
        None,
        unit="rad",
        low=1e-4,
        high=0.2,
        meaning="How far past a limit the machine is stopped. Default: the way made at the URDF's velocity "
        "in 15 ms plus a quarter of the valve's excess lag, and at least two counts.",
    )
    jog_voltage: float | None = setting(
        None,
        unit="V",
        low=0,
        high=100,
        meaning="Largest open-loop command. Default: what gives about 15 % of the URDF's velocity.",
    )
    max_mismatch: float | None = setting(
        None,
        unit="rad",
        low=1e-4,
        high=10,
        meaning="How far the oil sent and the travel may part, beyond what flow_tolerance and "
        "opening_tolerance explain; eight times as far in jogging. Default: 0.3 times the default "
        "max_following_error, plus two counts.",
    )
    opening_tolerance: float | None = setting(
        None,
        unit="V",
        low=0,
        high=100,
        meaning="By how much the valve's opening may differ from its calibration, as when its null shifts. "
        "Default: 0.2 % of its voltage limit.",
    )


class SafetyLimits(Settings):
    """The limits of the whole machine."""

    version: int = setting(1, low=1, high=1, meaning="The version of this file's format.")
    max_command_age: int = setting(
        20, unit="cycles", low=0, high=1000, meaning="Oldest command that is still sent to the valves."
    )
    # The EtherCAT master waits 6.5 ms for a lost frame: five of them stay well inside a 100 ms watchdog.
    max_lost_in_a_row: int = setting(
        4, unit="cycles", low=0, high=100, meaning="Cycles in a row that may pass without a new sample."
    )
    max_lost_per_window: int = setting(
        20, unit="cycles", low=0, high=10_000, meaning="Lost frames that are tolerated in one window."
    )
    max_overruns_per_window: int = setting(
        100, unit="cycles", low=0, high=10_000, meaning="Late cycles that are tolerated in one window."
    )
    window: int = setting(
        1000, unit="cycles", low=1, high=10_000, meaning="Span over which lost frames and overruns count."
    )
    min_supply_pressure: float | None = setting(
        None,
        unit="Pa",
        low=1e5,
        high=1e8,
        meaning="Lowest supply pressure. Default: half the URDF's, or half a load-sensing pump's margin.",
    )
    max_supply_dip: int = setting(
        20, unit="cycles", low=0, high=1000, meaning="Cycles in a row that the supply may be too low."
    )
    max_pressure: float | None = setting(
        None,
        unit="Pa",
        low=1e5,
        high=1e8,
        meaning="Highest pressure in any line. Default: 1.3 times the URDF's supply pressure, or 98 % of "
        "the transmitters' range if that is less.",
    )
    max_pressure_jump: float | None = setting(
        None,
        unit="Pa",
        low=1e4,
        high=1e8,
        meaning="Largest change of a chamber pressure in one cycle. Default: a fifth of the transmitters' "
        "range for each millisecond, or twice what a fully open valve does to a dead volume if that is more.",
    )
    max_frozen_pressure: int = setting(
        200,
        unit="cycles",
        low=1,
        high=10_000,
        meaning="Cycles with an open valve in which its pressure readings may stay exactly the same, "
        "beyond the valve's excess lag.",
    )
    # Reversing against friction takes under 2 MPa on the reference crane.
    max_stall_pressure: float | None = setting(
        None,
        unit="Pa",
        low=1e5,
        high=1e9,
        meaning="An encoder is frozen if it stays within three counts while the valve passes the oil that "
        "would raise a blocked chamber by this much. Default: a quarter of the URDF's supply pressure.",
    )
    flow_tolerance: float = setting(
        0.06,
        low=0.01,
        high=10,
        meaning="The share by which a valve's flow may differ from its calibration. The supervisor allows "
        "more by itself while the calibration is new or fits badly.",
    )
    max_unanswered_pressure: float | None = setting(
        None,
        unit="Pa",
        low=1e4,
        high=1e9,
        meaning="A chamber's transmitter is stuck if it shows only noise while the other chamber's pressure "
        "goes this far, up and down together. Default: 0.4 times the URDF's supply pressure.",
    )
    max_payload: float | None = setting(
        None,
        unit="kg",
        low=0,
        high=1e7,
        meaning="Heaviest load at the tool that the URDF does not know of. Default: the "
        "mass of the moving links.",
    )
    max_contact_force: float | None = setting(
        None,
        unit="N",
        low=0,
        high=1e8,
        meaning="Largest lasting force on the tool, in any direction, besides the payload's weight. Default: "
        "half the weight of the moving links.",
    )
    max_oscillation_time: float = setting(
        2.0,
        unit="s",
        low=0.05,
        high=60,
        meaning="How long a joint may oscillate, in which the controller can back off. Large or growing "
        "swings get down to a quarter of it, and any get four periods.",
    )
    max_tool_force: float | None = setting(
        None,
        unit="N",
        low=1,
        high=1e8,
        meaning="The controller ends a move that meets more force, a lifted load's weight included.",
    )
    max_load_moment: float | None = setting(
        None,
        unit="N m",
        low=1,
        high=1e10,
        meaning="About the boom's pivot, with the arm's own weight. Above it, the tool may only come in, go "
        "down or slew.",
    )
    walls: Walls = setting(Walls(), meaning="What the tool and the booms keep away from.")
    joints: dict[str, JointLimits] = Field(default_factory=dict, description="Limits by joint name.")


def load_limits(path: Path | str | None = None) -> SafetyLimits:
    """Read a limits file; without one, every limit has its default."""
    limits = SafetyLimits() if path is None else load_settings(SafetyLimits, Path(path))
    for name in {"ceiling", "floor"} & limits.walls.model_fields_set:
        if getattr(limits.walls, name) is None:  # a wall must not be lost by a slip
            raise InputError(f"{path}: walls.{name}: is empty; expected its height in m, or no such line")
    return limits
