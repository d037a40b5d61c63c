"""The seal friction Y_f theta_f and its adaptation."""

import math

from orc_controller.law.spatial import clip
from orc_description.compiled import Record, kernel

STICK_SPEED = 1.0 / 30000.0  # m/s, below which the static terms take over
PEAK_SPEEDS = (0.005, 0.02, 0.08)  # strokes per second
MEAN_SPEED_BANDWIDTH = 10.0  # 1/s


@kernel
def bend_bristles(joint: Record, speed: float, presliding: float, dt: float) -> None:
    """dz/dt = v - |v| z / z_ss, for `bristle` = z / z_ss, and its derivative by log z_ss."""
    share = abs(speed) * dt / (presliding + abs(speed) * dt)
    change = share * (math.copysign(1.0, speed) - joint.bristle)
    joint.bristle += change
    joint.bristle_sensitivity = (1.0 - share) * (joint.bristle_sensitivity - change)


@kernel
def sum_friction(joint: Record, speed: float, stuck: float, drive: float) -> float:
    """Fill Y_f and return Y_f theta_f."""
    regressor, sliding = joint.friction_regressor, 1.0 - stuck
    regressor.coulomb_positive = sliding * max(joint.bristle, 0.0)
    regressor.coulomb_negative = sliding * min(joint.bristle, 0.0)
    regressor.offset = 1.0
    regressor.viscous_positive = sliding * max(speed, 0.0)
    regressor.viscous_negative = sliding * min(speed, 0.0)
    regressor.static_positive = stuck * max(drive, 0.0)
    regressor.static_negative = stuck * min(drive, 0.0)
    force = 0.0
    for i in range(len(regressor.all)):
        force += regressor.all[i] * joint.learned.friction.all[i]
    return force


@kernel
def measured_friction(joint: Record, dt: float) -> float:
    """The paper's friction, which follows the measured speed and, while stuck, the driving force."""
    bend_bristles(joint, joint.speed, joint.gains.presliding, dt)
    joint.mean_speed += MEAN_SPEED_BANDWIDTH * dt * (abs(joint.speed) - joint.mean_speed)
    stuck = 1.0 / (1.0 + (joint.mean_speed / STICK_SPEED) ** 3)
    surplus = joint.force_filter.value - joint.body_force - joint.learned.friction.offset
    return sum_friction(joint, joint.speed, stuck, surplus / (1.0 + abs(surplus) / joint.model.coulomb))


@kernel
def reference_friction(joint: Record, dt: float) -> float:
    """The friction that the desired motion will meet, with its Stribeck peak.

    A stuck piston shows no speed; this way the force rises before the piston should move, not after.
    """
    shape, terms, speed = joint.learned.friction_shape, joint.friction_learner.regressor, joint.desired_speed
    slow, middle, fast = fade(speed, 0, joint), fade(speed, 1, joint), fade(speed, 2, joint)
    peak = shape.peak_slow * slow + shape.peak_middle * middle + shape.peak_fast * fast
    coulomb = 0.5 * (joint.learned.friction.coulomb_positive + joint.learned.friction.coulomb_negative)
    level = max(coulomb + peak, 0.1 * joint.model.coulomb)
    # What the load estimate has gained by a stop or a reversal is really the seals' deflection.
    if speed * terms.viscous <= 0.0:
        state = joint.observer
        bent = clip(joint.bristle + (state.load - joint.friction_baseline) / level, -1.0, 1.0) - joint.bristle
        joint.bristle += bent
        state.load -= bent * level
        state.residual -= bent * level * joint.lever
        joint.required_force_filter.value += (1.0 - joint.gains.load_lead) * bent * level
    bend_bristles(joint, speed, joint.gains.presliding * math.exp(shape.log_presliding), dt)

    terms.baseline, terms.coulomb, terms.viscous = 1.0, joint.bristle, speed
    terms.peak_slow, terms.peak_middle = joint.bristle * slow, joint.bristle * middle
    terms.peak_fast, terms.log_presliding = joint.bristle * fast, level * joint.bristle_sensitivity
    return sum_friction(joint, speed, 0.0, 0.0) + peak * joint.bristle


@kernel
def fade(speed: float, which: int, joint: Record) -> float:
    """A bell over the speed; three of different widths add up to a Stribeck peak of unknown shape."""
    ratio = speed / (PEAK_SPEEDS[which] * joint.model.stroke)
    return 1.0 / (1.0 + 0.5 * ratio * ratio) ** 2


@kernel
def adapt_friction(joint: Record, rate: float, dt: float) -> None:
    """d theta_f / dt = gamma_f Y_f^T (dx_r - dx) / k_x."""
    step = rate * dt * (joint.required_speed - joint.speed)
    estimate = joint.learned.friction.all
    for i in range(len(estimate)):
        estimate[i] += step * joint.friction_step.all[i] * joint.friction_regressor.all[i]
