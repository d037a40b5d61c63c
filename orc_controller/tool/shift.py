"""The force on the tool, and the shifts of the reference that contact and a hanging load ask for."""

import math

import numpy as np

from orc_controller.law.checks import LONGEST_PERIOD
from orc_controller.tool import shift_kernels as kernels
from orc_controller.tool.chain import make_chain
from orc_controller.tool.contact import Contact
from orc_controller.tool.shift_kernels import SHIFT
from orc_description.compiled import Records
from orc_description.hanging import swing_rates
from orc_description.machine import Machine
from orc_description.signals import Array, Measurement, Reference
from orc_description.springs import arm_length

FORCE_LOOP = 0.5  # its bandwidth times its lag
HELD_FORCE_LOOP = 0.3  # with counterbalance valves, on which a boom that comes down has hardly any damping
SENSING_LAG = 0.13  # s, of the force's filter and the shift's
LARGEST_SWAY_SHIFT = 0.006  # of the arm's length, which is what plans keep from a wall beyond the margin


class Shift:
    def __init__(self, machine: Machine, touch: Records) -> None:
        """`touch` is the law's, which it fills in each step."""
        self._touch, self._count, self._chains = touch, len(machine.joints), make_chain(machine)
        self._shifts = np.zeros(1, SHIFT)
        self._shift = shift = self._shifts[0]
        shift["top_speed"][: self._count] = machine.velocity_limits
        lag = machine.command_delay + max(joint.valve.spool_lag for joint in machine.joints)
        held = any(joint.circuit.holding_flow for joint in machine.joints)
        shift["bandwidth"], shift["speed"] = (
            (HELD_FORCE_LOOP if held else FORCE_LOOP) / (SENSING_LAG + 2 * lag),
            0.1,
        )
        rates = swing_rates(machine) if machine.sway_sensors else []
        self._loads = make_chain(machine, hanging=True) if rates else self._chains[:0]
        if rates:
            sway, rate = shift["sway"], float(np.mean(rates))
            sway["rate"], sway["length"] = rate, machine.gravity / rate**2
            sway["largest_shift"] = LARGEST_SWAY_SHIFT * arm_length(machine)
        self._angles, self._fresh = shift["sway"]["angles"], self._shifts.copy()
        middle = machine.pose_at(0.5)
        self.feel(middle, middle)  # compiles
        self.apply(Reference(middle, 0 * middle, 0 * middle), 1e-3)
        self.reset()

    def reset(self) -> None:
        self._shifts[:] = self._fresh
        self.moved = False  # whether the last reference was shifted

    def press(self, contact: Contact | None) -> None:
        shift = self._shift
        shift["direction"] = contact.unit_direction if contact else 0.0
        if contact:
            shift["force"], shift["speed"], shift["max_travel"] = (
                contact.force,
                contact.speed,
                contact.max_travel,
            )

    def feel(self, position: Array, rates: Array) -> Array:
        """The force on the tool, and its velocity."""
        found = np.empty((2, 3))
        kernels.feel_tool(self._chains, self._touch, np.array(position, float), np.array(rates, float), found)
        return found

    def apply(self, reference: Reference, dt: float, swaying: Measurement | None = None) -> Reference:
        state, loads = (
            np.array([reference.position, reference.velocity, reference.acceleration], float),
            self._loads,
        )
        if state.shape != (3, self._count) or not (math.isfinite(state.sum()) and 0 <= dt <= LONGEST_PERIOD):
            raise ValueError("the reference or the period is not usable")
        if len(loads) and swaying and swaying.sway is not None:
            self._angles[: self._count], self._angles[self._count : loads["count"][0]] = (
                swaying.position,
                swaying.sway,
            )
        if not (swaying and swaying.sway is not None and math.isfinite(self._angles.sum())):
            loads = loads[:0]
        self.moved = kernels.shift_reference(self._chains, loads, self._shifts, self._touch, state, float(dt))
        return Reference(state[0], state[1], state[2])
