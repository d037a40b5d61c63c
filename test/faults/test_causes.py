"""Each cause of a stop in mid-move, on the plant and on the virtual bus, held to docs/safety.md."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pytest
from support.ethercat import STEPPED
from support.faulty_cranes import (
    START,
    STROKE,
    BusCrane,
    PlantCrane,
    assert_at_rest,
    driven,
    driven_cycles,
)
from support.stop_table import rows, table

from orc_controller.safety import Cause, SafetyLimits, State
from orc_description.errors import RunError
from orc_hardware.ethercat import load_bus
from orc_hardware.plant import draw_site_plant
from orc_hardware.virtual_bus import VirtualBus
from orc_tuning.bench import faults

PROMISED = table("Faults of the machine")
ON_EVERY_JOINT = {(row["Fault"], row["Motion"]): row for row in rows("Faults", "benchmarks.md")}
WALL = 0.2  # rad; the planner is not told of it, so that wrist_3 can be driven into its limit
# The low supply limit leaves room for a supply that passes it and still cannot lift the boom.
# The wrists may lag far, so that their other limits are reached first.
LIMITS = SafetyLimits(
    min_supply_pressure=3e6,
    joints={"wrist_1": {"max_following_error": 1.0}, "wrist_3": {"upper": WALL, "max_following_error": 1.0}},
)
OIL_UNWATCHED = SafetyLimits(joints={"wrist_1": {"max_following_error": 1.0, "max_mismatch": 10.0}})
CLOSE_FOLLOWING = 0.01  # rad; a boom that stalls for longer, or stops dead, is taken for a frozen encoder
CLOSE_LIMITS = SafetyLimits(
    min_supply_pressure=3e6, joints={"lift": {"max_following_error": CLOSE_FOLLOWING}}
)

# m at the tool; 0.11 for the others
RUN_ON = {
    "Every cycle is late": 0.2,
    "Encoder freezes": 0.2,
    "Pressure freezes": 0.2,
    "A valve rings at 80 Hz": 0.35,
}


class Case(NamedTuple):
    provoke: Callable
    names: str = ""  # what the reason must mention
    persists: bool = True  # so that a reset is refused before the repair
    crossing: Callable | None = None  # marks the cycles past a limit that the fault takes time to reach
    limits: SafetyLimits = LIMITS


def injecting(*fault):
    return lambda crane: crane.inject(*fault)


def hang_controller(crane):
    crane.pilot.update = lambda *sample: None


def corrupt_command(crane):
    update = crane.pilot.update
    crane.pilot.update = lambda *sample: (
        (step := update(*sample)) and step._replace(voltage=np.full(6, np.nan))
    )


def ring_valve(crane):
    update = crane.pilot.update

    def ringing(stamp, *sample):
        swing = 6.0 * np.sin(2 * np.pi * 80 * stamp * 1e-9) * np.eye(6)[2]
        return (step := update(stamp, *sample)) and step._replace(voltage=step.voltage + swing)

    crane.pilot.update = ringing


def drive_at_wall(crane):
    crane.run(1100)
    crane.move(START + STROKE + [0, 0, 0, 0, 0, 0.8])


def lagging(history, references):
    return np.abs(history.position - references[1:])[:, 1] > CLOSE_FOLLOWING


def too_fast(history, references):
    """The joint shakes as it runs away, and a peak shorter than the supervisor's average does not count."""
    fast = np.abs(history.velocity[:, 3]) > 2.25
    return np.arange(len(fast)) >= np.flatnonzero(fast & ~np.roll(fast, 1))[-1]


CASES = {
    "Emergency stop pressed": Case(injecting("emergency_stop")),
    "Stop service called": Case(lambda crane: crane.cycle.stop("by the test"), "by the test", False),
    "Controller hangs": Case(hang_controller, persists=False),
    "Command is not finite": Case(corrupt_command, "nan", False),
    "Every cycle is late": Case(lambda crane: setattr(crane, "late", True)),
    "Cable pulled, samples go stale": Case(injecting("pulled_cable")),
    "Cable pulled in mid-line": Case(injecting("pulled_cable", "valves_2"), "valves_2"),
    "A slave's power cycle": Case(injecting("power_cycle", "valves_1"), "valves_1", False),
    "Broken sensor wire": Case(injecting("broken_wire", "tilt/pressure_b"), "tilt/pressure_b"),
    "Encoder out of range": Case(injecting("out_of_range_sensor", "lift/position", 1.7), "lift"),
    "Pressure out of range": Case(
        injecting("out_of_range_sensor", "lift/pressure_a", 3e7), "lift/pressure_a"
    ),
    "Encoder jumps": Case(injecting("jumping_sensor", "tilt/position", 0.01), "tilt", False),
    "Pressure jumps": Case(injecting("jumping_sensor", "tilt/pressure_a", 6e6), "tilt/pressure_a", False),
    "Encoder freezes": Case(injecting("frozen_sensor", "lift/position"), "lift", False),
    "Pressure freezes": Case(injecting("frozen_sensor", "lift/pressure_b"), "lift/pressure_b"),
    "Supply is lost": Case(injecting("supply_loss", "", 1e6)),
    "Supply rises too high": Case(injecting("overpressure", "", 27e6), "supply"),
    "A valve rings at 80 Hz": Case(ring_valve, "tilt rings at", False),
    "Swapped hoses": Case(injecting("swapped_hoses", "wrist_1"), "wrist_1", False),
    "The same, with the oil unwatched": Case(
        injecting("swapped_hoses", "wrist_1"), "wrist_1", False, too_fast, OIL_UNWATCHED
    ),
    "Weak supply cannot lift the boom": Case(
        injecting("supply_loss", "", 4.5e6), "", False, lagging, CLOSE_LIMITS
    ),
    "A joint is driven past its limit": Case(
        drive_at_wall, "wrist_3", False, lambda history, _: history.position[:, 5] > WALL + 0.0225
    ),
}


@pytest.fixture(scope="module")
def virtual(machine):
    bus, model = load_bus(machine=machine), draw_site_plant(machine, 1)
    with VirtualBus(machine, bus, model, START, pause=STEPPED.pause) as virtual:
        yield virtual


@pytest.fixture
def crane(request, machine):
    fault = request.node.callspec.params.get("fault")
    limits = CASES[fault].limits if fault in CASES else LIMITS
    if request.param == "Plant":
        crane = PlantCrane(machine, draw_site_plant(machine, 1), limits)
    else:
        crane = BusCrane(machine, request.getfixturevalue("virtual"), limits)
    crane.back_end = request.param
    try:
        crane.start_moving()
        yield crane
    finally:
        crane.repair()
        crane.system.on_shutdown()


def test_the_page_and_the_matrix_list_the_same_faults_and_every_cause():
    assert list(PROMISED) == list(CASES)
    reasons = str(
        [row["Reason"] for row in PROMISED.values()] + [row["By"] for row in ON_EVERY_JOINT.values()]
    )
    # A load mismatch takes longer than the move here, and the other two need a limits file. They are in
    # safety/test_on_the_site_plant.py and tool/test_on_the_plant.py.
    elsewhere = [Cause.LOAD_MISMATCH, Cause.WALL, Cause.OVERLOAD]
    assert [cause for cause in Cause if cause.value not in reasons] == elsewhere
    assert list(table("What it checks")) == [cause.value for cause in Cause]


@pytest.mark.parametrize(
    ("crane", "fault"),
    [
        (column, fault)
        for column in ("Plant", "EtherCAT")
        for fault in CASES
        if PROMISED[fault][column] != "-"
    ],
    indirect=["crane"],
)
def test_a_fault_in_mid_move_stops_the_crane_until_a_reset(crane, fault):
    case, supervisor = CASES[fault], crane.supervisor
    case.provoke(crane)
    onset, references = crane.now, [crane.pilot.interface.reference.position]
    while crane.cycle.armed:
        assert len(references) < 3000
        crane.run(1)
        references.append(crane.pilot.interface.reference.position)
    if case.crossing:
        past = case.crossing(crane.history(onset), np.array(references))
        # A row holds the joints at the end of its cycle. An encoder may round up, and see the crossing first.
        onset += int(np.argmax([*past[:-1], True])) + 1

    reason = supervisor.reason
    assert reason.partition(":")[0] in PROMISED[fault]["Reason"].split("` or `")
    assert case.names in reason
    assert [event.details["reason"] for event in crane.events if event.kind == "fault"] == [reason]
    crane.run(25)
    if case.persists:
        with pytest.raises(RunError):
            crane.cycle.reset()

    crane.repair()
    crane.let_pass(2500)
    crane.run(LIMITS.window if supervisor.cause is Cause.OVERRUNS else 0)
    with pytest.raises(RunError, match="before a reset"):
        crane.cycle.arm()
    assert supervisor.reason == reason
    crane.cycle.reset()
    assert supervisor.state is State.DISARMED
    crane.run(50)
    stopped = crane.history(onset - 5)
    assert driven(stopped)[0]
    assert driven_cycles(stopped, onset) <= int(PROMISED[fault][crane.back_end])
    assert_at_rest(stopped)
    tool = crane.machine.tool_pose(stopped.position)[:, :3, 3]
    assert np.linalg.norm(tool - tool[0], axis=1).max() < RUN_ON.get(fault, 0.11)

    # Armed again, it holds the pose where it stands and does not take up the old goal.
    crane.cycle.arm()
    crane.run(200)
    assert crane.cycle.armed, supervisor.reason
    assert crane.history(crane.now - 1).position[-1] == pytest.approx(stopped.position[-1], abs=5e-3)


@pytest.mark.parametrize("joint", range(6))
def test_a_flickering_encoder_is_found_on_every_joint_before_any_calibration(joint):
    result = faults.provoke(faults.Case("Encoder sticks and flickers", "brisk", joint, 100, practised=False))
    assert result.reason.partition(":")[0] in ("sensor frozen", "oil mismatch")
    assert result.delay >= 0 and result.astray <= 0.4


@pytest.mark.slow
@pytest.mark.parametrize(
    ("failure", "motion", "joint"),
    [
        *(("Encoder sticks and flickers", "brisk", joint) for joint in range(6)),
        ("Encoder sticks and flickers", "nudged", 0),
        ("Encoder slips by 50 %", "brisk", 0),
        ("Supply reading loses 30 % of its gain", "working", 1),
    ],
)
def test_the_figures_for_every_joint_hold(failure, motion, joint):
    row, result = (
        ON_EVERY_JOINT[failure, motion],
        faults.provoke(faults.Case(failure, motion, joint, 100)),
    )
    assert result.delay >= 0 and result.reason.partition(":")[0] in row["By"]
    # The check comes every 24 ms, and another installation may be a round later.
    assert result.astray <= min(float(row["Astray, m"]) + 0.05, 0.4)
    assert result.run_on <= float(row["Run-on, m"] or "inf") + 0.08


@pytest.mark.parametrize("crane", ["Plant", "EtherCAT"], indirect=True)
def test_a_single_lost_frame_does_not_stop_the_machine(crane):
    if crane.back_end == "Plant":
        crane.inject("pulled_cable")
        crane.run(1)
        crane.repair()
    else:
        crane.inject("lost_frames")
    crane.run(1300)
    assert crane.cycle.armed, crane.supervisor.reason
    assert crane.back_end == "Plant" or crane.system.lost_frames == 1
    assert crane.history(crane.now - 1).position[-1] == pytest.approx(START + STROKE, abs=5e-3)
