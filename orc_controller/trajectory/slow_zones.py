"""Foresees how far the supervisor would hold a motion back near the joint limits."""

import numpy as np

from orc_controller.flow import oil_stiffness, volts_per_speed
from orc_controller.safety.bounds import EXPONENT_SPREAD, NULL_SHIFT, JointBounds
from orc_description.machine import Machine
from orc_description.signals import Array

_UNCUT = 100.0  # rad/s; outside a zone any lag is made up at once
WORN_LAG = 0.7  # of the largest following error, behind a valve that passes less at small openings


class SlowZones:
    """A joint may lag by `lag_share` of its largest following error."""

    def __init__(self, machine: Machine, bounds: list[JointBounds], lag_share: float) -> None:
        self._machine, self._bounds = machine, bounds
        self._cases = (0.0, lag_share), (EXPONENT_SPREAD, WORN_LAG)

    def first_excess(self, times: Array, position: Array, forces: Array) -> tuple[float, str] | None:
        """When a joint would lag more, and a text that names it. `forces` are the pistons', in N."""
        for index, bounds in enumerate(self._bounds):
            unit = self._machine.joints[index].unit
            for upward, limit in ((False, bounds.lower), (True, bounds.upper)):
                room = np.maximum((limit - position[:, index]) * (1 if upward else -1), 0.0)
                if room.min() >= bounds.slow_distance:
                    continue
                wanted, volts_per_rate = self._demand(index, upward, position, forces)
                for added_exponent, lag_share in self._cases:
                    # Half of the lag earns room, and so voltage; the other half takes up peaks of demand.
                    half = lag_share * bounds.max_following_error / 2
                    speed = bounds.max_speed * (room + half) / bounds.slow_distance
                    opening = NULL_SHIFT + speed * bounds.volts_per_speed[upward]  # of the widest deadband
                    opening *= (opening / bounds.voltage_limit) ** (added_exponent / bounds.flow_exponent)
                    allowed = np.where(room < bounds.slow_distance, opening / volts_per_rate, _UNCUT)
                    behind = np.cumsum(np.append(0.0, wanted - allowed[1:] * np.diff(times)))
                    late = behind - np.minimum.accumulate(behind) > half
                    if late.any():
                        return float(times[late.argmax()]), (
                            f"{bounds.name} would fall behind where the supervisor slows it, within "
                            f"{bounds.slow_distance:.3g} {unit} of its limit of {limit:g} {unit}"
                        )
        return None

    def _demand(self, index: int, upward: bool, position: Array, forces: Array) -> tuple[Array, Array]:
        """The oil needed toward the limit in each interval, as an angle, and the opening for 1 rad/s.

        A joint that stands still needs oil too, when the others change its load.
        """
        machine, joint, force = self._machine, self._machine.joints[index], forces[:, index]
        lever, piston = machine.piston_rates(position)[:, index], machine.piston_positions(position)[:, index]
        squeeze = np.diff(force) / (oil_stiffness(joint, machine.oil, piston) * lever)[1:]
        sign = 1 if upward else -1
        load = force + sign * joint.direction * joint.cylinder.coulomb
        volts_per_rate = np.abs(lever) * volts_per_speed(joint, machine.oil, load, sign == joint.direction)
        return sign * (np.diff(position[:, index]) + squeeze), volts_per_rate
