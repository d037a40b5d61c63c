"""A supervisor on made-up samples, which a test sets by hand."""

import numpy as np

from orc_controller.safety import SafetyLimits, Supervisor
from orc_description.signals import HardwareStatus, Measurement


class Bench:
    """A healthy machine at rest in mid-range, whose pressures flicker by a pascal as real ones do.

    Its samples obey no physics, so the oil may part from the travel as far as the limits can allow.
    """

    def __init__(self, machine, armed=True, position=None, **limits):
        given = limits.pop("joints", {})
        joints = {name: {"max_mismatch": 10} | given.get(name, {}) for name in machine.joint_names}
        self.supervisor = Supervisor(machine, SafetyLimits(joints=joints, **limits))
        start = np.array(machine.pose_at(0.5) if position is None else position, dtype=float)
        self.sample = Measurement(start, np.full(len(start), 8e6), np.full(len(start), 7e6), 19e6, 1e6)
        self.status = HardwareStatus()
        self.command = np.zeros(len(start))
        self.flicker = {"pressure_a": np.ones(len(start)), "pressure_b": np.ones(len(start))}
        self.cycle()
        if armed:
            self.supervisor.arm()

    def cycle(self, **arguments):
        for name, flicker in self.flicker.items():
            flicker *= -1
            setattr(self.sample, name, getattr(self.sample, name) + flicker)
        arguments.setdefault("reference", self.sample.position.copy())
        self.voltage, self.enable = self.supervisor.check(self.sample, self.status, self.command, **arguments)
        return self.voltage

    def cycles_until_stop(self, most, before=lambda: None, **arguments):
        """The number of the cycle that stopped it, or None if none of `most` did."""
        for count in range(1, most + 1):
            before()
            self.cycle(**arguments)
            if self.supervisor.reason:
                assert self.shut
                return count
        return None

    def creep_to(self, index, angle):
        """Move one joint at half its overspeed limit, for as long as nothing stops."""
        step = self.supervisor.joints[index].max_speed * 0.0005
        while self.sample.position[index] != angle and not self.supervisor.reason:
            gap = angle - self.sample.position[index]
            self.sample.position[index] = angle if abs(gap) <= step else angle - gap + np.sign(gap) * step
            self.cycle()

    @property
    def shut(self):
        return not self.enable and not self.voltage.any()
