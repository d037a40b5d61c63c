"""Each watch by itself, on either side of its thresholds."""

import math
import re
from collections import deque
from dataclasses import replace

import numpy as np
import pytest
from support.plants import POSE, changed

from orc_controller.safety import Cause, SafetyLimits
from orc_controller.safety.bounds import joint_bounds, pressure_bounds
from orc_controller.safety.encoders import EncoderWatch
from orc_controller.safety.link import LinkWatch
from orc_controller.safety.loads import LoadWatch
from orc_controller.safety.motion import TravelWatch, limit_voltages
from orc_controller.safety.oscillation import OscillationWatch
from orc_controller.safety.pressures import PartnerWatch, PressureWatch
from orc_controller.safety.second_opinion import SecondOpinion
from orc_description.kinematics import link_frames
from orc_description.signals import HardwareStatus
from orc_description.springs import link_spans

COUNT = 1e-4


@pytest.fixture(scope="module")
def lift(machine):
    return joint_bounds(machine, SafetyLimits())[1]


class Encoder:
    def __init__(self, joint, **bounds):
        self.joint = replace(joint, **{"max_speed": 1.0, "max_jump": 0.1, "max_stall": math.inf} | bounds)
        self.watch, self.now, self.angle = EncoderWatch([replace(self.joint, count=COUNT)], 0.001), 100, 0.5

    def move(self, *steps, volts=0.0, earlier=None):
        """The number of the step that is faulty and the cause, or None."""
        for number, step in enumerate(steps, 1):
            self.now, self.angle = self.now + 1, self.angle + step
            sent = deque([[volts]] * 30 + [[volts if earlier is None else earlier]])
            if finding := self.watch.check(self.now, [self.angle], sent, False):
                return number, finding.cause
        return None


@pytest.mark.parametrize("volts", [1.0, -1.0])
def test_three_counts_are_flicker_and_four_are_motion(lift, volts):
    stuck, moving = (Encoder(lift, max_stall=30.5, open_voltage=0.0, lag_cycles=5) for _ in range(2))
    assert moving.move(*[4 * COUNT, -4 * COUNT] * 50, volts=volts) is None
    assert stuck.move(*[3 * COUNT, -3 * COUNT] * 50, volts=volts) == (37, Cause.SENSOR_FROZEN)
    assert stuck.move(*[0.0] * 50, volts=volts) == (31, Cause.SENSOR_FROZEN)


def test_one_count_is_taken_off_a_speed(lift):
    for counts, fast in ((200.9, False), (201.1, True)):
        encoder = Encoder(lift)
        assert encoder.move(*[0.0] * 30, counts * COUNT) == ((31, Cause.OVERSPEED) if fast else None)


def test_the_first_sample_is_no_jump_however_tight_the_limit(lift):
    assert Encoder(lift, max_jump=1e-5).move(0.0) is None


@pytest.mark.parametrize(("step", "cause"), [(0.2, Cause.SENSOR_JUMP), (5.0, Cause.SENSOR_RANGE)])
def test_speeds_are_not_taken_across_a_bad_reading(lift, step, cause):
    encoder = Encoder(lift)
    assert encoder.move(0.0, step) == (2, cause)
    encoder.angle = 0.7
    assert encoder.move(0.0, 0.001, 0.001) is None


@pytest.mark.parametrize(("speed", "found"), [(0.45, None), (0.47, (20, Cause.SENSOR_FROZEN))])
def test_a_dead_stop_allows_for_the_speed_that_flicker_hides(lift, speed, found):
    encoder = Encoder(lift, max_dead_stop=0.4)
    assert encoder.move(*[0.001 * speed] * 40, volts=5.0) is None
    assert encoder.move(*[0.0] * 40, volts=5.0) == found


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("earlier", "stuck"), [(1.0, True), (0.01, False), (-1.0, False)])
def test_a_joint_may_stop_dead_when_its_valve_has_just_shut_or_turned_back(lift, sign, earlier, stuck):
    encoder = Encoder(lift, max_dead_stop=0.1)
    assert encoder.move(*[sign * 5e-4] * 40, volts=sign * 5.0) is None
    assert bool(encoder.move(*[0.0] * 40, volts=sign * 5.0, earlier=sign * earlier)) == stuck


@pytest.mark.parametrize("side", [0, 1])
@pytest.mark.parametrize(
    ("steps", "found"), [((3, -3, -3), False), ((3, -3, -3, 2), True), ((0.7, -0.7) * 9, False)]
)
@pytest.mark.parametrize("answer", [1e6, -1e6])
def test_a_partners_way_counts_up_and_down_but_not_its_quivering(machine, side, steps, found, answer):
    bounds = replace(pressure_bounds(machine, SafetyLimits()), max_unanswered=10e6)
    watch, pair, findings = PartnerWatch("lift", bounds), [7e6, 12e6], []
    watch.restart(*pair)
    pair[side] += answer  # what counts is where the reading last moved
    for step in (4, -4, *steps):
        pair[1 - side] += step * 1e6
        findings += [watch.check(*pair) for _ in range(60)]
        pair[side] += answer * (abs(step) == 4)
        findings += [watch.check(*pair) for _ in range(60)]
    assert any(findings) == found


@pytest.mark.parametrize("volts", [5.0, -5.0, 0.0])
@pytest.mark.parametrize("reading", [0, 4], ids=["chamber", "supply"])
def test_a_pressure_must_change_while_a_valve_is_open_and_may_take_longer_if_one_is_slow(
    machine, lift, reading, volts
):
    limits, joints = SafetyLimits(max_frozen_pressure=10), [lift, replace(lift, excess_lag_cycles=4)]
    watch, found = PressureWatch(joints, pressure_bounds(machine, limits), limits), []
    for now in range(1, 60):
        readings = [8e6 + now] * 4 + [19e6 + now, 1e6 + now]
        readings[reading] -= max(now - 20, 0)
        found += [now] * bool(watch.check(now, readings, deque([[volts, volts]] * 50), True))
    assert found[:1] == ([35] if volts else [])


def test_the_very_first_sample_may_be_bad(machine, lift):
    limits = SafetyLimits()
    watch = PressureWatch([lift], pressure_bounds(machine, limits), limits)
    assert watch.check(1, [8e6, 7e6, 0.0, 0.0], deque([[0.0]] * 50), False).cause is Cause.LOW_SUPPLY
    assert LinkWatch(limits).check(HardwareStatus(fresh=False), False) is None


@pytest.mark.parametrize(("allowed", "found"), [(0, True), (4, True), (5, False)])
def test_an_outage_counts_against_the_window_until_it_stops_the_machine(allowed, found):
    watch = LinkWatch(SafetyLimits(max_lost_in_a_row=4, max_lost_per_window=allowed))
    assert watch.check(HardwareStatus(), False) is None
    for _ in range(30):
        watch.check(HardwareStatus(fresh=False), False)
    assert bool(watch.check(HardwareStatus(), False)) == found


@pytest.mark.parametrize("side", [1, -1])
def test_a_joint_that_was_armed_past_a_limit_loses_that_room_once_it_is_back(lift, side):
    joint = replace(lift, lower=-1.0, upper=1.0, overtravel=0.01)
    assert TravelWatch([joint], [side * 1.1]).check([side * 1.12]).cause is Cause.JOINT_LIMIT
    watch = TravelWatch([joint], [side * 1.1])
    assert [bool(watch.check([side * angle])) for angle in (1.105, 0.9, 1.02)] == [False, False, True]


def test_each_slow_zone_has_the_lever_of_its_own_end(lift):
    ends = {"lower": -1.0, "upper": 1.0, "slow_distance": 0.2, "volts_per_speed": (2.0, 6.0)}
    joint = replace(lift, max_speed=1.0, open_voltage=0.0, **ends)
    assert limit_voltages([joint] * 2, [-0.9, 0.9], [-9.0, 9.0], False) == pytest.approx([-1.0, 3.0])


@pytest.mark.parametrize(
    ("before", "after", "cycles_ago", "jump"),
    [(5, 5, 0, True), (5, 2, 24, False), (5, 2, 25, True), (5, 3.5, 1, True)],
)
def test_a_slam_excuses_a_pressure_step_for_the_lag_and_twenty_cycles(
    machine, lift, before, after, cycles_ago, jump
):
    limits, sent = SafetyLimits(), deque([[after]] * cycles_ago + [[before]] * 50)
    watch = PressureWatch([replace(lift, lag_cycles=5)], pressure_bounds(machine, limits), limits)
    assert watch.check(1, [8e6, 7e6, 19e6, 1e6], sent, True) is None
    assert bool(watch.check(2, [16e6, 7e6, 19e6, 1e6], sent, True)) == jump


def by_each_joint(machine, pose, point):
    return [(point(pose + step) - point(pose - step)) / 2e-6 for step in 1e-6 * np.eye(len(pose))]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("payload", "push"), [(0, 0), (500, 0), (0, 5000)])
def test_the_room_for_a_load_is_the_sum_of_its_doubts(machine, seed, payload, push):
    def moment(angles):
        frames = zip(link_frames(machine.joints, angles), machine.joints, strict=True)
        return sum(joint.body.mass * (origin + turn @ joint.body.com) for (turn, origin), joint in frames)

    pose = np.random.default_rng(seed).uniform(machine.lower_limits, machine.upper_limits)
    links = by_each_joint(machine, pose, moment)
    tool = by_each_joint(machine, pose, lambda angles: machine.tool_pose(angles)[:3, 3])
    size, gravity = 0.05 * np.linalg.norm(link_spans(machine), axis=1).sum(), machine.gravity
    bounds = pressure_bounds(machine, SafetyLimits(max_payload=payload, max_contact_force=push))
    watch, found = LoadWatch(machine, bounds), {}
    for _ in range(6):
        for index in range(6):
            found[index] = watch.check(index, 1.0, pose[index], (-1) ** seed * 1e8, 5e6)
    for index, (joint, lever) in enumerate(zip(machine.joints, machine.piston_rates(pose), strict=True)):
        cylinder = joint.cylinder
        force = abs((-1) ** seed * 1e8 * cylinder.area_a - 5e6 * cylinder.area_b)
        friction = 2 * (cylinder.coulomb + cylinder.viscous * lever * joint.velocity_limit)
        room = lever * (friction + 0.08 * force + 0.01 * machine.sensors.pressure_range * cylinder.area_a)
        room += 0.3 * gravity * np.linalg.norm(links[index]) + push * (np.linalg.norm(tool[index]) + size)
        room += gravity * payload * (abs(tool[index][2]) / 2 + size)
        middle = gravity * (links[index][2] + payload / 2 * tool[index][2])
        ends = map(float, re.search(r"allows (\S+) to (\S+);", found[index].detail).groups())
        assert list(ends) == pytest.approx([middle - room, middle + room], abs=0.008 * (room + abs(middle)))


def test_a_load_is_smoothed_and_must_last_without_a_break(machine):
    watch = LoadWatch(machine, pressure_bounds(machine, SafetyLimits()))

    def turns_until_found(pressure, most=40):
        found = (watch.check(0, 0.3, POSE[0], pressure, 0.0) for _ in range(most))
        return next((turn for turn, finding in enumerate(found, 1) if finding), None)

    assert turns_until_found(1e9, 2) is None and turns_until_found(0.0) is None
    assert turns_until_found(-1e9) == 7
    watch.restart()
    assert turns_until_found(-1e9) == 7


def seconds_until_stop(joint, error=0.0, volts=0.0, commanded=0.0, middle=0.0):
    """Of 5 Hz waves with these swings from peak to peak, and 2 s allowed."""
    watch = OscillationWatch([joint], 0.005, 2.0)
    for time in np.arange(0, 6, 0.005):
        wave = 0.5 * math.sin(math.tau * time / 0.2)
        if watch.check([0.5 + (commanded + error) * wave], [0.5 + commanded * wave], [middle + volts * wave]):
            return time
    return None


@pytest.mark.parametrize("sign", [1, 0, -1])
def test_the_deadband_is_taken_off_a_valves_swing(lift, sign):
    joint, band = replace(lift, open_voltage=1.0, max_voltage_swing=2.0), 2.0 * (sign == 0)
    assert seconds_until_stop(joint, volts=band + 1.9, middle=4 * sign) is None
    assert seconds_until_stop(joint, volts=band + 2.5, middle=4 * sign) == pytest.approx(1.9, abs=0.15)


@pytest.mark.parametrize(("excess", "stops"), [(0.9, False), (1.3, True)])
def test_a_swinging_reference_explains_five_times_its_own(lift, excess, stops):
    joint = replace(lift, open_voltage=0.0, swing_time=0.04, lag=0.02, volts_per_speed=(1.0, 3.0))
    error, omega = 5 * 0.002 + excess * joint.max_swing, math.tau / 0.2
    volts = 5 * 0.002 * omega * 3.0 * (1 + (omega * 0.04) ** 2) * (1 + omega * 0.02) + excess * 2.0
    assert bool(seconds_until_stop(joint, error=error, commanded=0.002)) == stops
    assert (
        bool(seconds_until_stop(replace(joint, max_voltage_swing=2.0), volts=volts, commanded=0.002)) == stops
    )


@pytest.mark.parametrize(("pause", "stops"), [(0.4, True), (1.0, False), (2.0, False)])
def test_a_pause_gives_its_time_back(lift, pause, stops):
    watch, found = OscillationWatch([lift], 0.005, 2.0), False
    for time in np.arange(0, 20, 0.005):
        phase = time % (0.6 + pause)
        error = 0.55 * lift.max_swing * math.sin(math.tau * phase / 0.1) * (phase < 0.6)
        found = found or bool(watch.check([error], [0.0], [0.0]))
    assert found == stops


def test_swings_that_die_away_do_not_count(lift):
    watch = OscillationWatch([lift], 0.005, 0.05)
    for time in np.arange(0, 4, 0.005):
        error = 20 * lift.max_swing * 0.85 ** (time / 0.2) * math.cos(math.tau * time / 0.2)
        assert watch.check([error], [0.0], [0.0]) is None


class Spy:
    """Stands for every watch of a second opinion, and notes the calls."""

    def __init__(self):
        self.calls = []

    def __getattr__(self, name):
        return lambda *arguments: self.calls.append((name, *arguments))


@pytest.mark.parametrize(("period", "cycles"), [(0.001, 24), (0.012, 2), (0.1, 1)])
def test_each_round_gives_every_watch_its_own_sensors_and_the_delayed_voltages(machine, period, cycles):
    machine, limits = (
        changed(machine, sensors={"sample_time": period}, command_delay=3 * period),
        SafetyLimits(),
    )
    opinion = SecondOpinion(machine, joint_bounds(machine, limits), pressure_bounds(machine, limits), 0.06)
    oil, partner, loads = opinion._oil[5], opinion._partners[5], opinion._loads = Spy(), Spy(), Spy()
    angles, pressures = list(range(6)), list(range(100, 114))
    for cycle in range(1 + 2 * cycles + 20):
        opinion.note([cycle] * 6, True)
        if not cycles < cycle <= cycles + 20:  # frames that are lost
            opinion.check(50 + 1.5 * cycle, angles, pressures, True)

    assert [call[0] for call in oil.calls] == ["restart", *["sample", "measure", "judge"] * 2]
    assert oil.calls[0] == ("restart", 5, [105, 111]) and loads.calls[0] == ("restart",)
    assert partner.calls == [("restart", 105, 111), ("check", 105, 111), ("check", 105, 111)]
    first = len(oil.calls[1][1])
    voltages = [max(cycle - 3, 0) for cycle in range(first + 1, first + 1 + cycles + 20)]
    assert oil.calls[4] == ("sample", voltages, 0.5, 5, [105, 111, 112, 113])
    assert loads.calls[-1] == ("check", 5, pytest.approx(1.5 * (cycles + 20) * period), 5, 105, 111)
    opinion.note([0] * 6, False)
    opinion.check(1e3, angles, pressures, True)
    assert oil.calls[-1][0] == "restart"
    oil.judge = lambda closed_loop: "a finding"
    for cycle in range(cycles):
        opinion.note([0] * 6, True)
        found = opinion.check(1001 + cycle, angles, pressures, True)
        if found:
            break
    assert found == "a finding"
