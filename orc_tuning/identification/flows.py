"""The oil that passes a valve must move the piston, be compressed or leak: one balance for each chamber.

Averaged over a window, the balance is an integral: it needs no speed, no friction and no masses.
"""

import math
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from orc_description.machine import Machine
from orc_description.signals import Array
from orc_tuning.identification.chambers import Chambers
from orc_tuning.identification.excerpt import Excerpt, slow_part
from orc_tuning.identification.hoses import hose_inertance
from orc_tuning.identification.valves import ValveFlows


class FlowBalance:
    """In m^3/s, with a row for each window and a column for each chamber.

    With `loose`, the piston may move within its gear's play. With `at_valve`, the transmitters are a hose
    away from the chambers.
    """

    def __init__(self, machine: Machine, excerpt: Excerpt, index: int, loose: bool = False) -> None:
        joint = machine.joints[index]
        self.joint, self.index, self.loose, self.at_valve = joint.name, index, loose, False
        self.valve, self.chambers = ValveFlows(machine, excerpt, index), Chambers(machine, excerpt, index)
        self._excerpt, cylinder, chambers = excerpt, joint.cylinder, self.chambers

        self._usable = excerpt.untouched_by(chambers.abnormal)
        self.time = excerpt.window_time[self._usable]
        self.measured = (chambers.areas * self._averaged(excerpt.rate(chambers.piston))[0]).T
        compliance = cylinder.volumes(cylinder.stroke / 2)[0] / machine.oil.bulk_modulus
        trickle = 1e-4 * joint.valve.flow_supply_a * math.sqrt(machine.oil.supply_pressure)
        self.resolution = math.hypot(compliance * excerpt.noise_in_rate(chambers.pressures[0]), trickle)

        self._across = chambers.pressures - chambers.pressures[::-1]
        self._mean_across, self._volumes = (
            self._averaged(self._across)[0],
            self._averaged(chambers.volumes)[0],
        )
        self._compressed = self._averaged(chambers.volumes * chambers.rises)[0]
        self._wide_open = self._averaged(self.valve.wide_open).swapaxes(0, 1)
        self._through_spool = lru_cache(8)(  # most unknowns leave it as it is
            lambda *shape: self._averaged(self.valve.through_spool(*shape)).swapaxes(0, 1)
        )

    @property
    def names(self) -> list[str]:
        hose = [f"{self.joint}/hose_length", "hose_bore", "hose_loss"] * self.at_valve
        return [*self.valve.names, *self.chambers.names, f"{self.joint}/leakage", *hose]

    def predicted(self, values: Mapping[str, float]) -> Array:
        """The flow that is left to move the piston."""
        ports = self.valve.into_ports(values, self._through_spool(*self.valve.shape(values)), self._wide_open)
        left = ports[:, 0] - self.chambers.compliance(values, self._compressed)
        left -= values[f"{self.joint}/leakage"] * self._mean_across
        if self.at_valve:  # the chamber's pressure rises by less than the transmitter's
            drop = hose_inertance(values, self.joint) * (ports[:, 2] + values["hose_loss"] * ports[:, 1])
            left += self.chambers.compliance(values, self._volumes) * drop
        if self.loose:
            lead = self._as_piston_speed(left - self.measured.T)
            left -= self.chambers.areas * (lead - slow_part(self.time, lead))
        return left.T

    def hose_drop(self, values: Mapping[str, float]) -> Array:
        """The Pa that accelerate the oil between each transmitter and its chamber, in each sample."""
        if not self.at_valve:
            return np.zeros_like(self._across)
        return hose_inertance(values, self.joint) * self._excerpt.rate(self.valve.sampled(values).T).T

    def lead_speed(self, values: Mapping[str, float]) -> Array:
        """By how much the oil moves the piston faster than the encoder says, in each sample."""
        chambers, rate = self.chambers, self._excerpt.rate
        rises = chambers.rises - rate(self.hose_drop(values).T).T
        left = self.valve.sampled(values) - chambers.compliance(values, chambers.volumes) * rises
        left -= values[f"{self.joint}/leakage"] * self._across
        return (self._as_piston_speed(left) - rate(chambers.piston)) * self._excerpt.covered

    def _averaged(self, values: Array) -> Array:
        return self._excerpt.averaged(values)[..., self._usable]

    def _as_piston_speed(self, flows: Array) -> Array:
        return (flows / self.chambers.areas).mean(axis=0)
