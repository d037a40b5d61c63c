"""A second opinion on one joint's encoder and pressures: the oil sent must match the travel."""

import math

from orc_controller.safety.bounds import JointBounds
from orc_controller.safety.causes import Cause, Finding
from orc_controller.safety.flow_meter import PRESSURE_DOUBT, FlowMeter, Metered
from orc_description.machine import Machine
from orc_description.signals import Array

DEVIATIONS = 2.0  # standard deviations that are no mismatch
SQUEEZE_DOUBT = 0.4  # of the oil that was compressed meanwhile
OPEN_LOOP_ROOM = 8.0  # times the mismatch allowed: a direction check must get to name a reversed encoder
# The meter is calibrated on stretches of at least this time in s, and this share of the mismatch allowed.
SHORTEST_STRETCH, LEAST_STRETCH = 0.2, 0.2
LONGEST_STRETCH = 2.0  # s
SUSPECT = 0.2  # of the mismatch allowed; beyond it a sensor may be failing, and nothing is learnt from it
# The calibration is taken to fit within this share over a first way, in mismatches allowed.
FIRST_SCATTER, FIRST_WAY = 0.1, 5.0
SCATTER_MEMORY = 300  # stretches


class _Surplus:
    """The most by which errors, summed from any time on, have outgrown their tolerances to either side."""

    __slots__ = ("over", "squeezed_over", "squeezed_under", "under")

    def __init__(self) -> None:
        self.over = self.under = self.squeezed_over = self.squeezed_under = 0.0

    def add(self, error: float, tolerance: float, squeezed: float) -> float:
        """Returns the larger side, less the doubt of what was squeezed while that side grew."""
        over, under = self.over + error - tolerance, self.under - error - tolerance
        self.over, self.squeezed_over = (over, self.squeezed_over + squeezed) if over > 0 else (0.0, 0.0)
        self.under, self.squeezed_under = (under, self.squeezed_under + squeezed) if under > 0 else (0.0, 0.0)
        return max(
            over - SQUEEZE_DOUBT * abs(self.squeezed_over), under - SQUEEZE_DOUBT * abs(self.squeezed_under)
        )


class OilWatch:
    """Call `sample`, `measure` and `judge` in turn while the valve is enabled."""

    def __init__(self, machine: Machine, index: int, joint: JointBounds, flow_tolerance: float) -> None:
        self._meter = FlowMeter(machine, index)
        self._joint, self._flow_tolerance = joint, flow_tolerance
        self._sample_time = machine.sensors.sample_time
        refilled = machine.joints[index].circuit.anti_cavitation  # the meter then goes by the other chamber
        self._vacuum = -math.inf if refilled else PRESSURE_DOUBT * machine.oil.supply_pressure
        self._ways = (FIRST_WAY * joint.max_mismatch) ** 2  # the fading sum of each stretch's, squared
        self._misfits = FIRST_SCATTER**2 * self._ways  # the same of what the calibration left unexplained
        self.forgive()
        self.restart(0.0, [])

    def forgive(self) -> None:
        """Drop the mismatch so far. The calibration stays, or a failed sensor would be learnt anew."""
        self._travel, self._gap = _Surplus(), _Surplus()

    def restart(self, angle: float, pressures: list[float]) -> None:
        """After the valve was disabled. The pressures are those of a, b, supply and return."""
        self._meter.centre()
        self._angle, self._pressures = angle, pressures
        self._metered: Metered | None = None
        self._begin_stretch()

    def sample(self, voltages: list[float], late: float, angle: float, pressures: list[float]) -> None:
        """The voltages have reached the valve since the last sample, in cycles that took `late` longer.

        That is a share of their time. A real machine has moved on meanwhile, and a simulated one may not.
        """
        self._seconds, self._late = len(voltages) * self._sample_time, late
        self._meter.move_spool(self._seconds, voltages)
        self._turned, self._angle = angle - self._angle, angle
        self._before, self._pressures = self._pressures, pressures

    def measure(self) -> None:
        pressures = self._pressures
        metered = self._meter.meter(self._seconds, self._angle, self._before, pressures)
        # A chamber that cavitates takes any amount of oil.
        self._metered = metered if min(pressures[0], pressures[1]) > self._vacuum else None

    def judge(self, closed_loop: bool) -> Finding | None:
        metered, joint = self._metered, self._joint
        if metered is None:
            self._begin_stretch()
            return None
        error = metered.travel - self._turned
        share = max(self._flow_tolerance, DEVIATIONS * math.sqrt(self._misfits / self._ways))
        tolerance = (share + self._late) * abs(metered.flow) + metered.pressure_doubt + metered.swing_doubt
        tolerance += (1 + self._late) * joint.opening_tolerance * metered.per_volt
        of_travel, of_gap = self._meter.deviations(metered.slopes)
        travel = self._travel.add(error, tolerance + DEVIATIONS * of_travel, metered.squeezed[0])
        gap = self._gap.add(metered.gap, tolerance / 2 + DEVIATIONS * of_gap, metered.squeezed[1])

        allowed = joint.max_mismatch * (1.0 if closed_loop else OPEN_LOOP_ROOM)
        if travel > allowed:
            return Finding(
                Cause.OIL_MISMATCH,
                f"the oil sent to {joint.name} does not match its travel; check its encoder and coupling, "
                "then its valve, hoses and pressure transmitters",
            )
        if gap > allowed:
            return Finding(
                Cause.PRESSURE_MISMATCH,
                f"the pressures of {joint.name} tell of different flows into and out of its cylinder; check "
                "its two transmitters and those of supply and return, then look for a leak",
            )
        calm = closed_loop and self._late < share and not metered.swing_doubt
        if calm and max(travel, gap) < SUSPECT * allowed:
            self._learn(metered, error)
        else:
            self._begin_stretch()
        return None

    def _begin_stretch(self) -> None:
        self._began, self._lasted = self._angle, 0.0
        self._errors = [0.0, 0.0]
        self._slopes: Array | float = 0.0

    def _learn(self, metered: Metered, error: float) -> None:
        """Only from an encoder that has shown that it moves."""
        self._errors[0] += error
        self._errors[1] += metered.gap
        slopes = self._slopes = self._slopes + metered.slopes
        self._lasted += self._seconds
        way = abs(self._angle - self._began)
        least = LEAST_STRETCH * self._joint.max_mismatch
        if self._lasted >= SHORTEST_STRETCH and way >= least:
            misfit = self._meter.calibrate(slopes, self._errors, 0.05 * way + least / 2)
            self._misfits += misfit**2 - self._misfits / SCATTER_MEMORY
            self._ways += way**2 - self._ways / SCATTER_MEMORY
            self._begin_stretch()
        elif self._lasted > LONGEST_STRETCH:
            self._begin_stretch()
