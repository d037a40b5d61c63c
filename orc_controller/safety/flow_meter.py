"""Works out from a valve's voltage and the pressures how far the oil has moved a joint.

A data sheet gives a small flow only within a factor of two. So the meter calibrates itself against the
encoder, by a Kalman filter of its own, and says how far it can be trusted so far.
"""

import math
from typing import NamedTuple

import numpy as np

from orc_controller.safety.hydraulics import Stroke
from orc_description.circuits import inlet_root
from orc_description.circuits.notch import notch_root
from orc_description.machine import Machine
from orc_description.signals import Array
from orc_description.site import valve_ranges

LEAST_TRAVEL = 0.005  # of the spool's; below it the flow curve is taken as straight
PRESSURE_DOUBT = 0.02  # of the supply: a transmitter's error, and the loss along a hose
CALM_SWING = 0.1  # of the voltage limit; a valve may go this far to and fro between samples of the pressures
SWING_DOUBT = 0.25  # of any more, as an opening; the pressures then swing unseen
GAP_DOUBT, WIDE_GAP_DOUBT = 0.25, 0.12  # of a servo valve's deadzone and backlash, and of a compensated one's
NEAR_EDGE, EDGE_TRAVEL = 0.7, 0.03  # of a wide deadzone; of the voltage limit, where its slope is then taken
MEMORY = 20_000  # calibrations, over which the doubt of the data sheet comes back
# From the travels that the two chambers tell to their mean and their gap, by which of them can be believed.
_MEAN_AND_GAP = {
    (True, True): np.array([[0.5, 0.5], [0.5, -0.5]]),
    (True, False): np.array([[1.0, 0.0], [0.0, 0.0]]),
    (False, True): np.array([[0.0, 1.0], [0.0, 0.0]]),
}


class Calibration(NamedTuple):
    supply_a: float  # the logarithm of each notch's flow over the URDF's
    a_return: float
    supply_b: float
    b_return: float
    exponent: float
    deadzone_positive: float  # V
    deadzone_negative: float  # V
    backlash: float  # V
    leakage: float  # V, by which every notch stands open
    softness: float  # of oil and hoses, over the URDF's


class Metered(NamedTuple):
    """Of one interval, in rad of the joint. Each chamber tells a travel of its own."""

    travel: float  # their mean
    gap: float  # half of what a tells more than b
    flow: float  # the travel, had no oil been compressed
    squeezed: tuple[float, float]  # what compression took from the travel and from the gap
    per_volt: float  # the flow for each volt of opening
    pressure_doubt: float  # of the flow
    swing_doubt: float  # the same, for a valve that rings
    slopes: Array  # of travel and gap by the Calibration, 2 x 10


class FlowMeter:
    def __init__(self, machine: Machine, index: int) -> None:
        joint, oil = machine.joints[index], machine.oil
        self._valve = valve = joint.valve
        self._cylinder, self._stroke, self._oil = joint.cylinder, Stroke(machine, index), oil
        self._spool_lag = valve.spool_lag
        self._circuit = joint.circuit
        self.centre()

        volt = valve.voltage_limit / 1000
        gaps = valve.deadzone_positive, valve.deadzone_negative, valve.backlash
        leakage = max(valve.neutral_leakage * valve.voltage_limit, volt)
        exponent = valve.flow_exponent + sum(valve_ranges(joint)[0]) / 2
        self.calibration = Calibration(0.0, 0.0, 0.0, 0.0, exponent, *gaps, leakage, 1.2)
        doubt = WIDE_GAP_DOUBT if joint.circuit.compensator_drop else GAP_DOUBT
        spread = np.array([*[0.15] * 4, 0.12, *(doubt * gap + volt for gap in gaps), leakage, 0.4])
        self._lowest, self._highest = self.calibration - 4 * spread, self.calibration + 4 * spread
        self._lowest[-3:] = 0.0
        self._covariance = np.diag(spread**2)
        self._forgetting = self._covariance / MEMORY

    def centre(self) -> None:
        """The valve was disabled."""
        self._slack = self._spool = self._mean_spool = self._pushed = self._side = self._swing = 0.0

    def move_spool(self, seconds: float, voltages: list[float]) -> None:
        """Through the deadzone, the backlash and the spool's lag. The oldest voltage comes first."""
        known, slack, total, way = self.calibration, self._slack, 0.0, 0.0
        positive, negative, backlash = known.deadzone_positive, known.deadzone_negative, known.backlash
        for volts in voltages:
            passed = volts - positive if volts > positive else volts + negative if volts < -negative else 0.0
            if passed - backlash > slack:
                way += passed - backlash - slack
                slack, self._pushed, self._side = passed - backlash, 1.0, volts
            elif passed + backlash < slack:
                way += slack - passed - backlash
                slack, self._pushed, self._side = passed + backlash, -1.0, volts
            total += slack
        if self._circuit.compensator_drop:  # near its edge, a wide deadzone may or may not have been crossed
            self._side = volts if abs(volts) > NEAR_EDGE * (positive if volts > 0 else negative) else 0.0
        calm = CALM_SWING * self._valve.voltage_limit
        swing = way - abs(slack - self._slack) - calm
        self._swing = max(swing, self._swing / 2 - calm / 10, 0.0)  # the hoses ring on for a while
        self._slack, target = slack, total / len(voltages)
        moved = (target - self._spool) * -math.expm1(-seconds / self._spool_lag)
        self._spool += moved
        self._mean_spool = target - moved * self._spool_lag / seconds

    def meter(self, seconds: float, angle: float, before: list[float], after: list[float]) -> Metered | None:
        """Of the interval that `move_spool` took. At its ends, the pressures of a, b, supply and return.

        None if neither chamber tells the travel.
        """
        known, valve, cylinder, circuit = self.calibration, self._valve, self._cylinder, self._circuit
        spool = self._mean_spool
        share = max(abs(spool) / valve.voltage_limit, LEAST_TRAVEL)
        curve = share ** (known.exponent - 1)
        opening = spool * curve
        up, down = max(opening, 0.0) + known.leakage, max(-opening, 0.0) + known.leakage

        piston, lever = self._stroke.at(angle)
        a, b, supply, tank = (before[0] + after[0]) / 2, (before[1] + after[1]) / 2, after[2], after[3]
        doubt = PRESSURE_DOUBT * self._oil.supply_pressure
        # What passes a counterbalance valve or an anti-cavitation valve is not known well enough.
        refilled = tank + doubt / 2 if circuit.anti_cavitation else -math.inf
        believed = (
            a > refilled and not (circuit.holding_setting_a and opening < 0),
            b > refilled and not (circuit.holding_setting_b and opening > 0),
        )
        if not any(believed):
            return None
        swept_a, swept_b = cylinder.area_a * lever, cylinder.area_b * lever  # m^3/rad
        a_up = (
            valve.flow_supply_a
            * math.exp(known.supply_a)
            * inlet_root(circuit, supply, a)
            * seconds
            / swept_a
        )
        a_down = valve.flow_a_return * math.exp(known.a_return) * notch_root(a - tank) * seconds / swept_a
        b_down = (
            valve.flow_supply_b
            * math.exp(known.supply_b)
            * inlet_root(circuit, supply, b)
            * seconds
            / swept_b
        )
        b_up = valve.flow_b_return * math.exp(known.b_return) * notch_root(b - tank) * seconds / swept_b
        past_piston = cylinder.leakage * (a - b) * seconds
        flow_a = up * a_up - down * a_down - past_piston / swept_a
        flow_b = up * b_up - down * b_down - past_piston / swept_b
        volume_a, volume_b = cylinder.volumes(piston)
        lost_a = volume_a * (after[0] - before[0]) / (self._oil.bulk_modulus * swept_a)
        lost_b = volume_b * (before[1] - after[1]) / (self._oil.bulk_modulus * swept_b)

        by_a, by_b = (a_up, b_up) if opening > 0 else (a_down, b_down)
        slope, side = known.exponent * curve, self._side
        if circuit.compensator_drop:
            slope = known.exponent * max(share, EDGE_TRAVEL) ** (known.exponent - 1)
        exponent, positive, negative, backlash = (  # the opening's slope by each
            opening * math.log(share),
            -slope * (side > 0),
            slope * (side < 0),
            -slope * self._pushed,
        )
        slopes = [
            *(up * a_up, -down * a_down, 0.0, 0.0),
            *(by_a * exponent, by_a * positive, by_a * negative, by_a * backlash, a_up - a_down, -lost_a),
            *(0.0, 0.0, -down * b_down, up * b_up),
            *(by_b * exponent, by_b * positive, by_b * negative, by_b * backlash, b_up - b_down, -lost_b),
        ]
        least_drop = max(min(supply - a, b - tank) if opening > 0 else min(supply - b, a - tank), doubt)
        weights, per_volt = _MEAN_AND_GAP[believed], (abs(a_up) + abs(a_down) + abs(b_up) + abs(b_down)) / 4
        (of_a, of_b), (half, _) = weights.tolist()
        flow = of_a * flow_a + of_b * flow_b
        squeezed = known.softness * (of_a * lost_a + of_b * lost_b), known.softness * half * (lost_a - lost_b)
        pressure_doubt = (
            abs(opening) * per_volt * doubt / (2 * math.sqrt(least_drop * self._oil.supply_pressure / 2))
        )
        if circuit.compensator_drop:  # its drops are so small that the transmitters' errors count fully
            drops = (supply - a, b - tank) if opening > 0 else (a - tank, supply - b)
            pressure_doubt = (
                abs(opening)
                * seconds
                * self._small_drop_doubt(opening > 0, drops, (of_a / swept_a, of_b / swept_b))
            )
        # A transmitter on a ringing hose does not show how far the chamber is compressed.
        swing_doubt = self._swing and SWING_DOUBT * self._swing * per_volt + max(map(abs, squeezed))
        return Metered(
            flow - squeezed[0],
            half * (flow_a - flow_b) - squeezed[1],
            flow,
            squeezed,
            per_volt,
            pressure_doubt,
            swing_doubt,
            weights.dot(np.array(slopes).reshape(2, -1)),
        )

    def _small_drop_doubt(
        self, extending: bool, drops: tuple[float, float], weights: tuple[float, float]
    ) -> float:
        """The flow for each volt of opening, weighted by chamber, that an error in each drop would make."""
        valve, error = self._valve, PRESSURE_DOUBT * self._oil.supply_pressure / 2
        (inlet, outlet), (fed, drained) = (pair[:: 1 if extending else -1] for pair in (drops, weights))
        feeding, draining = (
            (valve.flow_supply_a, valve.flow_b_return)
            if extending
            else (valve.flow_supply_b, valve.flow_a_return)
        )
        at_inlet = inlet_root(self._circuit, inlet, -error) - inlet_root(self._circuit, inlet, error)
        at_outlet = notch_root(outlet + error) - notch_root(outlet - error)
        return (abs(fed) * feeding * at_inlet + abs(drained) * draining * at_outlet) / 2

    def deviations(self, slopes: Array) -> tuple[float, float]:
        """The standard deviations of travel and gap that the calibration leaves, apart from compression."""
        flows = slopes[:, :-1]
        (travel, _), (_, gap) = flows.dot(self._covariance[:-1, :-1]).dot(flows.T).tolist()
        return math.sqrt(max(travel, 0.0)), math.sqrt(max(gap, 0.0))  # against rounding

    def calibrate(self, slopes: Array, errors: list[float], noise: float) -> float:
        """Travel and gap came out too large by `errors`, give or take `noise`; all in rad.

        Returns the error of the travel that the new calibration still leaves.
        """
        leverage = slopes.dot(self._covariance)
        (first, shared), (_, second) = leverage.dot(slopes.T).tolist()
        first, second = first + noise**2, second + noise**2
        inverse = np.array([[second, -shared], [-shared, first]]) / (first * second - shared**2)
        gain = leverage.T.dot(inverse)
        known = np.minimum(np.maximum(self.calibration - gain.dot(errors), self._lowest), self._highest)
        self.calibration = Calibration(*known.tolist())
        covariance = self._covariance - gain.dot(leverage)
        self._covariance = (covariance + covariance.T) * (0.5 - 0.5 / MEMORY) + self._forgetting
        return noise**2 * float(inverse[0].dot(errors))
