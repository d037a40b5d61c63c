"""Holds the sensors against each other. That is slow work, so each cycle does an even share of it."""

import math
from collections import deque
from itertools import islice

from orc_controller.safety.bounds import JointBounds, PressureBounds
from orc_controller.safety.causes import Finding
from orc_controller.safety.loads import LoadWatch
from orc_controller.safety.oil import OilWatch
from orc_controller.safety.pressures import PartnerWatch
from orc_description.machine import Machine

TURNS = 4  # of each joint in a round: three for its oil, and one for its load
ROUND_TIME = 0.024  # s, at most, if the sample time allows
LOST_CYCLES = 20  # in a round, whose voltages are still kept; any more count as lateness


class SecondOpinion:
    def __init__(
        self, machine: Machine, joints: list[JointBounds], bounds: PressureBounds, flow_tolerance: float
    ) -> None:
        self._oil = [OilWatch(machine, index, joint, flow_tolerance) for index, joint in enumerate(joints)]
        self._partners = [PartnerWatch(joint.name, bounds) for joint in joints]
        # Behind a compensator or a counterbalance valve, one chamber's pressure may well stay as it is.
        self._paired = [
            joint.circuit.is_plain and not joint.circuit.anti_cavitation for joint in machine.joints
        ]
        self._loads = LoadWatch(machine, bounds)
        self._count, self._sample_time = len(joints), machine.sensors.sample_time
        self._delay = round(machine.command_delay / self._sample_time)  # cycles
        cycles, self._turns = max(round(ROUND_TIME / self._sample_time), 1), TURNS * self._count
        self._share = range(math.ceil(self._turns / cycles))  # the turns of one cycle
        memory = self._delay + 2 * cycles + LOST_CYCLES
        self._sent = deque([[0.0] * self._count] * memory, maxlen=memory)  # newest first
        self._cycle = 0
        self._sampled: list[tuple[int, float]] = []  # each joint's last cycle and time; none while disabled
        self._turn = 0
        self._seconds = 0.0  # between the samples of the joint whose turn it is

    def forgive(self) -> None:
        for watch in self._oil:
            watch.forgive()

    def note(self, sent: list[float], enabled: bool) -> None:
        """What the valves got in the last cycle. Call it in every one."""
        self._sent.appendleft(sent)
        self._cycle += 1
        if not enabled:
            self._sampled = []

    def check(
        self, now: float, angles: list[float], pressures: list[float], closed_loop: bool
    ) -> Finding | None:
        """`now` is in sample periods. The pressures are every a, every b, supply and return."""
        count = self._count
        if not self._sampled:
            self._turn, self._sampled = 0, [(self._cycle, now)] * count
            self._loads.restart()
            for index, (a, b) in enumerate(zip(pressures[:count], pressures[count:-2], strict=True)):
                self._oil[index].restart(angles[index], [a, b])
                self._partners[index].restart(a, b)
            return None
        for _ in self._share:
            index, turn = divmod(self._turn, TURNS)
            self._turn = (self._turn + 1) % self._turns
            a, b, finding = pressures[index], pressures[count + index], None
            if turn == 0:
                self._sample(index, now, angles[index], [a, b, pressures[-2], pressures[-1]])
                finding = self._partners[index].check(a, b) if self._paired[index] else None
            elif turn == 1:
                self._oil[index].measure()
            elif turn == 2:
                finding = self._oil[index].judge(closed_loop)
            elif closed_loop:  # an overloaded machine must still be jogged to set its load down
                finding = self._loads.check(index, self._seconds, angles[index], a, b)
            if finding:
                return finding
        return None

    def _sample(self, index: int, now: float, angle: float, pressures: list[float]) -> None:
        (cycle, then), self._sampled[index] = self._sampled[index], (self._cycle, now)
        voltages = [row[index] for row in islice(self._sent, self._delay, self._delay + self._cycle - cycle)]
        voltages.reverse()
        self._seconds = (now - then) * self._sample_time
        self._oil[index].sample(voltages, (now - then) / len(voltages) - 1, angle, pressures)
