"""The linear part of law/damping.py in the frequency domain."""

from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from orc_controller.law.filters import DAMPING
from orc_controller.loops.plants import Response

if TYPE_CHECKING:
    from orc_controller.gains.declared import OrcJointGains


class Feedback(NamedTuple):
    """w = position_gain e + stiffening de/dt - damping (f_p - f_pr) / K, and its filters.

    `stiffening` and `prediction` are shares; `force_lead` is in s, and the rest in 1/s.
    """

    position_gain: float
    stiffening: float
    damping: float
    prediction: float
    load_bandwidth: float
    force_bandwidth: float
    speed_bandwidth: float
    flow_bandwidth: float
    force_lead: float = 0.0

    @classmethod
    def from_gains(cls, gains: "OrcJointGains", scale: float, bulk_modulus: float, stiffness: float) -> Self:
        return cls(
            scale * gains.position_gain,
            scale * gains.velocity_gain * bulk_modulus / stiffness,
            scale * gains.force_gain * bulk_modulus,
            gains.prediction,
            gains.load_bandwidth,
            gains.filter_bandwidth,
            gains.speed_bandwidth,
            gains.flow_bandwidth,
            gains.force_lead,
        )

    def as_gains(self, bulk_modulus: float, stiffness: float) -> dict[str, float]:
        """By the names of a gains file, for a joint whose oil has this typical stiffness."""
        gains = self._asdict()
        gains["velocity_gain"] = gains.pop("stiffening") * stiffness / bulk_modulus
        gains["force_gain"] = gains.pop("damping") / bulk_modulus
        gains["filter_bandwidth"] = gains.pop("force_bandwidth")
        return gains

    def responses(self, s: Response, period: float) -> tuple[Response, Response]:
        """The flow that is taken away for the piston's travel, and for its force.

        The law's filters are implicit, so `s` is the backward difference (1 - 1/z) / period.
        """
        force, speed = (
            1 / (1 + s / bandwidth * (2 * DAMPING + s / bandwidth))
            for bandwidth in (self.force_bandwidth, self.speed_bandwidth)
        )
        damping = self.damping * s / (s + self.load_bandwidth)
        led = self.damping * self.force_lead * s * force
        predicted = self.prediction * (damping * (1 - force) - led)
        output = 1 / (1 + s / self.flow_bandwidth + predicted * (1 / s - period))
        return output * (
            self.position_gain + self.stiffening * s * speed - predicted
        ), output * damping * force + output * led


def backward_difference(frequencies: np.ndarray, period: float) -> Response:
    return (1 - np.exp(-1j * frequencies * period)) / period
