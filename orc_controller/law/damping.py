"""The default law's feedback: each piston is steered from its encoder and damped from its own pressures.

It uses no rigid-body model and stays passive where the arm bends, so structure and hoses cannot upset it.
orc_controller/loops/feedback.py is its linear part in the frequency domain.
"""

import math

from orc_controller.law.filters import DAMPING, differentiate, low_pass_share
from orc_controller.law.spatial import clip
from orc_controller.law.velocities import CATCH_UP_SHARE, braking_excess
from orc_description.compiled import Record, kernel

LEAST_COMPLIANCE, MOST_COMPLIANCE = 0.6, 1.5
CALM_CUT = 0.6  # the share of the feedback that is taken away at rest
QUICK_BANDWIDTH = 80.0  # rad/s
PLAY_SHARE = 0.11  # of the damping
LEAD_STEERING = 0.7  # the share of lambda that also acts on the lead
PRESSING_HASTE = 2.5  # a floor damps the arm, and the joints must not give way to its friction
PLAY_REACH = 2.3  # times the play: the most that a piston is sent ahead


@kernel
def fitted_stiffness(joint: Record) -> float:
    return joint.stiffness / clip(joint.learned.compressibility.compliance, LEAST_COMPLIANCE, MOST_COMPLIANCE)


@kernel
def position_flow(joint: Record, error: float) -> float:
    """lambda e, which falls off for a large error as in the paper's required speed."""
    limit = CATCH_UP_SHARE * joint.model.top_speed
    gain = joint.gains.position_gain / math.sqrt(1.0 + braking_excess(joint, error))
    return clip(gain * error, -limit, limit)


@kernel
def play_flow(joint: Record, damping: float, dt: float) -> float:
    """Send a geared piston ahead by `play_gain` times the error, but no further than across the play.

    The lead comes late, and so costs damping: the more, the lighter the load is.
    """
    damper, reach = joint.damper, PLAY_REACH * joint.model.play
    if reach == 0.0:
        return 0.0
    delay = joint.learned.lag + 2.0 * DAMPING / QUICK_BANDWIDTH
    most = PLAY_SHARE * damping * damper.inertia / delay
    lead = (1.0 - damper.rest.calm) * min(joint.gains.play_gain, most) * damper.quick_error.value
    lead /= math.sqrt(1.0 + (lead / reach) ** 2)
    change, damper.play_lead = lead - damper.play_lead, lead
    return change / dt + joint.gains.position_gain * lead * LEAD_STEERING


@kernel
def measure_surplus(joint: Record, error_change: float, law: Record, dt: float) -> None:
    """Filter what the piston's force has over the feedforward, and let `load` take up the part that lasts.

    The filter is late. The oil that the feedback has squeezed since then is known, and makes up for it.
    """
    damper, gains = joint.damper, joint.gains
    if law.parts.delay_compensation and not joint.saturated:
        damper.surplus.value += gains.prediction * fitted_stiffness(joint) * (damper.flow * dt + error_change)
    expected = joint.body_force + damper.arrived_friction
    differentiate(damper.surplus, joint.piston_force - expected, gains.filter_bandwidth, dt)
    if not damper.rest.in_band:
        bandwidth = gains.load_bandwidth * (PRESSING_HASTE if law.pressing else 1.0)
        damper.load += low_pass_share(bandwidth, dt) * (damper.surplus.value - damper.load)
    joint.required_force = expected + damper.load
    joint.force_error = damper.load - damper.surplus.value


@kernel
def damped_flow(law: Record, joint: Record, error: float, steering: float, dt: float) -> float:
    """lambda e + (k_x de/dt + k_f (f_pr - f_p)) / D, smoothed; `steering` is the first term."""
    damper, gains = joint.damper, joint.gains
    measure_surplus(joint, error - damper.previous_error, law, dt)
    damper.previous_error = error
    differentiate(damper.error, error, gains.speed_bandwidth, dt)
    differentiate(damper.quick_error, error, QUICK_BANDWIDTH, dt)
    differentiate(damper.error_change, damper.quick_error.rate, QUICK_BANDWIDTH, dt)
    stiffening = law.bulk_modulus * gains.velocity_gain / joint.model.typical_stiffness
    damping = law.bulk_modulus * gains.force_gain / fitted_stiffness(joint)
    flow = (
        steering
        + stiffening * damper.error.rate
        + damping * (joint.force_error - gains.force_lead * damper.surplus.rate)
        + play_flow(joint, damping, dt)
    )
    flow *= 1.0 - CALM_CUT * damper.rest.calm
    damper.flow += low_pass_share(gains.flow_bandwidth, dt) * (flow - damper.flow)
    return damper.flow
