"""Moves one joint a little way out and back in open loop, and notes how its sensors answer."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from orc_description.errors import RunError
from orc_description.machine import Machine
from orc_description.signals import Array
from orc_runtime.commissioning.session import Session

TRAVEL_TIME = 0.06  # s at the joint's velocity limit: 1.7 degrees of the reference crane's lift
RAMP_TIME = 0.3  # s
REST_TIME = 0.5  # s
LONGEST_REST = 3.0  # s
STILLNESS = 0.01  # of the probe travel, within the rest time
SMOOTHING = 0.02  # s, against the transmitters' noise
LONGEST_PUSH = 4.0  # s
GENTLE_PUSH = 1.5  # s at half the jog speed; a curved or leaky valve may then need all of the jog voltage
PRESSURE_STEP = 0.015  # of the supply pressure: far above noise, below what a reversal takes
LEAST_SHARE = 0.1  # of that step, which each of the two transmitters must show


@dataclass(frozen=True)
class Response:
    """The signs are +1 on a machine that is wired as its URDF says, and 0 where a sensor gave no answer."""

    encoder_sign: int  # a positive voltage moved the joint as its transmission should
    pressure_sign: int  # a positive voltage raised pressure_a and lowered pressure_b
    other_joint: str | None  # the joint whose encoder moved in place of this one's
    position: Array  # rad, at the start
    pressures: tuple[float, float]  # Pa, a and b, averaged over both directions so that friction cancels

    @property
    def answered(self) -> bool:
        return bool(self.encoder_sign and self.pressure_sign) and not self.other_joint


@dataclass(frozen=True)
class _Push:
    travel: Array  # of every joint, in probe travels
    pressures: Array  # Pa: a and b of each cycle, beginning with the valve shut


def probe_travel(machine: Machine) -> Array:
    """How far each joint is moved, in rad."""
    return TRAVEL_TIME * np.array([joint.velocity_limit for joint in machine.joints])


def lack_of_room(session: Session, index: int) -> str | None:
    """Which way the joint will go is the very thing in question, so it needs room on both sides."""
    joint, angle = session.supervisor.joints[index], session.settle().position[index]
    if session.supervisor.obstacle:
        raise RunError(f"cannot arm: {session.supervisor.obstacle}")
    room = 2 * probe_travel(session.machine)[index]
    if joint.lower + room <= angle <= joint.upper - room:
        return None
    unit, scale = session.machine.joints[index].shown_in
    return (
        f"it reads {scale * angle:.1f} {unit}, not {scale * room:.1f} inside its limits; "
        "zero its encoder, or jog it toward the middle"
    )


def probe_joint(session: Session, index: int, at_turn: Callable[[], None] = lambda: None) -> Response:
    """Push with a positive voltage, rest, and push back. Raises RunError if the supervisor stops it."""
    with session.armed():
        _rest(session, index)
        position = session.cycle().position.copy()
        out = _push(session, index, +1)
        _rest(session, index)
        at_turn()
        back = _push(session, index, -1)
        _rest(session, index)

    mover = int(np.abs(out.travel).argmax())
    went, came = (session.machine.joints[index].direction * push.travel[index] for push in (out, back))
    reversed_clearly = went * came < 0 and min(abs(went), abs(came)) > 0.5
    pressure_a, pressure_b = (out.pressures[-1] + back.pressures[-1]) / 2
    return Response(
        encoder_sign=int(np.sign(went)) if reversed_clearly else 0,
        pressure_sign=_pressure_sign(
            back, PRESSURE_STEP * session.machine.oil.supply_pressure, session.cycles(SMOOTHING)
        ),
        other_joint=session.machine.joint_names[mover]
        if mover != index and abs(out.travel[mover]) >= 1
        else None,
        position=position,
        pressures=(float(pressure_a), float(pressure_b)),
    )


def _push(session: Session, index: int, sign: int) -> _Push:
    """Open one valve until any joint has gone its probe travel."""
    joint, ramp = session.supervisor.joints[index], session.cycles(RAMP_TIME)
    half = (joint.open_voltage + joint.jog_voltage) / 2  # half the jog speed, so that it coasts little
    gentle = session.cycles(GENTLE_PUSH)
    cycles, voltages = (0, ramp, gentle, gentle + ramp), (0.0, half, half, joint.jog_voltage)
    allowed, command = probe_travel(session.machine), np.zeros(len(session.machine.joints))
    start, pressures = session.system.measurement.position.copy(), []
    for cycle in range(-session.cycles(SMOOTHING), session.cycles(LONGEST_PUSH)):
        command[index] = sign * np.interp(cycle, cycles, voltages)
        sample = session.cycle(command)
        pressures.append((sample.pressure_a[index], sample.pressure_b[index]))
        travel = (sample.position - start) / allowed
        if cycle > 0 and np.abs(travel).max() >= 1:
            break
    return _Push(travel, np.array(pressures))


def _pressure_sign(back: _Push, step: float, samples: int) -> int:
    """Until a piston breaks away, the fed chamber rises and the drained one falls, whatever areas and load.

    Only the way back is sure to begin with the piston held by friction.
    """
    smooth = sliding_window_view(back.pressures, samples, axis=0).mean(axis=-1)
    for change_a, change_b in smooth - smooth[0]:
        if abs(change_a - change_b) > step:
            both_answer = change_a * change_b < 0 and min(abs(change_a), abs(change_b)) > LEAST_SHARE * step
            return int(np.sign(change_b)) if both_answer else 0
    return 0


def _rest(session: Session, index: int) -> None:
    """Wait until the joint has stopped swinging, or long enough: it may swing on in its gear's play."""
    allowed = STILLNESS * probe_travel(session.machine)[index]
    for _ in range(round(LONGEST_REST / REST_TIME)):
        if np.ptp([session.cycle().position[index] for _ in range(session.cycles(REST_TIME))]) < allowed:
            return
