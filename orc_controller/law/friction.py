"""The seal friction Y_f theta_f and its adaptation."""

import math

from orc_description.compiled import Record, kernel

STICK_SPEED = 1.0 / 30000.0  # m/s, below which the static terms take over
MEAN_SPEED_BANDWIDTH = 10.0  # 1/s


@kernel
def require_friction(joint: Record, from_reference: bool, dt: float) -> None:
    """Fill Y_f and leave Y_f theta_f in `friction_force`.

    A stuck piston shows no speed, so `from_reference` bends the bristles with the desired speed: the force
    then rises before the piston should move, not after.
    """
    speed = joint.desired_speed if from_reference else joint.speed
    bend = abs(speed) * dt / joint.gains.presliding
    joint.bristle += (math.copysign(1.0, speed) - joint.bristle) * bend / (1.0 + bend)  # z / z_ss
    stuck = drive = 0.0
    if not from_reference:
        joint.mean_speed += MEAN_SPEED_BANDWIDTH * dt * (abs(speed) - joint.mean_speed)
        stuck = 1.0 / (1.0 + (joint.mean_speed / STICK_SPEED) ** 3)
        surplus = joint.force_filter.value - joint.body_force - joint.learned.friction.offset
        drive = surplus / (1.0 + abs(surplus) / joint.model.coulomb)
    sliding = 1.0 - stuck

    regressor = joint.friction_regressor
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
    joint.friction_force = force


@kernel
def adapt_friction(joint: Record, rate: float, dt: float) -> None:
    """d theta_f / dt = gamma_f Y_f^T (dx_r - dx) / k_x."""
    step = rate * dt * (joint.required_speed - joint.speed)
    estimate = joint.learned.friction.all
    for i in range(len(estimate)):
        estimate[i] += step * joint.friction_step.all[i] * joint.friction_regressor.all[i]
