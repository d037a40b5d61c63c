"""The seals' friction under the default law, which grows with the load, and the filter that fits it."""

import math

from orc_controller.law.filters import low_pass_share
from orc_controller.law.friction import bend_bristles
from orc_controller.law.kalman import correct, smooth_twice
from orc_controller.law.spatial import clip
from orc_description.compiled import Record, kernel

FIRST_BANDWIDTH, SECOND_BANDWIDTH = 45.0, 22.0  # 1/s
FRICTION_NOISE = 2.5  # of the Coulomb friction
OUTLIER_DISTRUST = 5.0  # a large surprise is more likely a new load than other friction
START_DOUBT = 2.0  # Coulomb frictions; a smaller weight is lost in what the seals hold
BENT_STARTS = 0.4  # their share; the filter would otherwise take too much friction for a load
MASS_DOUBT = 0.3  # of the weight on the piston
SEAL_DOUBT, SENSOR_DOUBT = 0.6, 0.1  # of the friction
SLOWEST = 1e-3  # of the top speed; a slower joint is moved more by the others than by its own reference
BASELINE_BANDWIDTH = 0.5  # 1/s


@kernel
def slide(joint: Record, seal: Record, speed: float, dt: float) -> float:
    """The friction of a seal that moves at `speed`. Its derivatives by the parameters fill `regressor`."""
    friction, seals, terms = joint.learned.friction, joint.learned.seals, joint.seal_learner.regressor
    pressing = abs(joint.body_force + joint.friction_baseline)
    coulomb = max(friction.coulomb_positive + seals.load_friction * pressing, 0.1 * joint.model.coulomb)
    ratio = (speed / (joint.model.stroke * seals.stribeck_speed)) ** 2
    bell = math.exp(-min(ratio, 40.0))
    peak = 1.0 + seals.peak * bell
    seal.level = coulomb * peak
    bend_bristles(seal, speed, joint.damper.presliding * peak, dt)
    seal.memory = max(seal.memory * (1.0 - abs(speed) * dt / (joint.damper.presliding * peak)), 1e-30)

    terms.coulomb, terms.load_friction = peak * seal.bristle, pressing * peak * seal.bristle
    terms.viscous, terms.peak = speed, coulomb * seal.bristle * bell
    terms.log_stribeck_speed = terms.peak * seals.peak * 2.0 * ratio
    terms.baseline = 1.0 - seal.memory  # at the start, only the sum of load and seals is known
    terms.log_presliding = seal.level * seal.bristle_sensitivity
    return seal.level * seal.bristle + friction.viscous_positive * speed


@kernel
def seal_friction(joint: Record, speed: float, dt: float) -> float:
    """The friction to feed forward for the desired motion."""
    damper = joint.damper
    damper.presliding = joint.gains.presliding * math.exp(joint.learned.friction_shape.log_presliding)
    if joint.desired_speed * damper.previous_speed <= 0.0:
        bend_to_load(joint, damper.desired_seal)
    damper.previous_speed = joint.desired_speed
    friction = slide(joint, damper.desired_seal, speed, dt)
    joint.friction_regressor.coulomb_positive = damper.desired_seal.bristle  # here, of both directions
    joint.friction_regressor.viscous_positive = speed
    return friction


@kernel
def bend_to_load(joint: Record, seal: Record) -> None:
    """What the load has gained by a stop or a reversal is really the seals' deflection."""
    damper, level = joint.damper, max(seal.level, 0.1 * joint.model.coulomb)
    bent = clip(seal.bristle + (damper.load - joint.friction_baseline) / level, -1.0, 1.0) - seal.bristle
    seal.bristle += bent
    damper.load -= bent * level
    damper.surplus.value -= bent * level
    damper.arriving_friction += bent * level
    damper.arrived_friction += bent * level
    joint.required_force_filter.value += bent * level


@kernel
def await_friction(joint: Record, lag: float, dt: float) -> None:
    """The friction was asked for early by the valve's lag, so the measured force shows it that much later."""
    damper, share = joint.damper, low_pass_share(2.0 / lag, dt)
    damper.arriving_friction += share * (joint.friction_force - damper.arriving_friction)
    damper.arrived_friction += share * (damper.arriving_friction - damper.arrived_friction)


@kernel
def explain_start(joint: Record) -> None:
    """The force that the model lacks at the start is an unknown load, or seals that the last move left bent.

    It is shared out by how large each may be, and the filter is told how unsure that is.
    """
    damper, seals, force = joint.damper, joint.learned.seals, joint.body_force
    level = (1.0 + seals.peak) * max(joint.learned.friction.coulomb_positive, joint.model.coulomb)
    of_seals = (SEAL_DOUBT * level) ** 2
    of_load = (MASS_DOUBT * abs(force) + joint.model.load_force + SENSOR_DOUBT * level) ** 2
    share = of_seals / (of_seals + of_load)
    bristle = clip(share * (joint.piston_force - (1.0 + seals.mass) * force) / level, -1.0, 1.0)
    damper.desired_seal.bristle = damper.measured_seal.bristle = bristle
    damper.desired_seal.memory = damper.measured_seal.memory = 1.0
    joint.friction_force = damper.arriving_friction = damper.arrived_friction = bristle * level
    joint.seal_learner.covariance[0, 0] = BENT_STARTS * share * of_load  # of the baseline

    lacking = joint.piston_force - joint.friction_force - (1.0 + seals.mass) * force
    mass = seals.mass + lacking * force / (force**2 + (START_DOUBT * joint.model.coulomb) ** 2)
    seals.mass = clip(mass, joint.lowest.seals.mass, joint.highest.seals.mass)
    damper.start_force = force


@kernel
def follow_seals(joint: Record, dt: float) -> None:
    """The friction that the measured motion implies."""
    damper = joint.damper
    damper.friction = damper.arrived_friction
    if joint.model.play == 0.0:  # through play, the encoder does not show how the seal moves
        damper.friction = slide(
            joint, damper.measured_seal, joint.desired_speed - damper.quick_error.rate, dt
        )


@kernel
def learn_seals(joint: Record, dt: float) -> None:
    """Fit the friction, and the share by which the masses are off, to the measured force and motion."""
    learned, learner, damper = joint.learned, joint.seal_learner, joint.damper
    if not joint.adapting or abs(joint.desired_speed) < SLOWEST * joint.model.top_speed:
        return
    lagging = damper.inertia * damper.error_change.rate
    terms = learner.regressor
    terms.mass = damper.model_force - damper.start_force  # of the desired motion; shaking would bias it
    error = joint.piston_force - joint.body_force - damper.friction - joint.friction_baseline
    error += (1.0 + learned.seals.mass) * lagging
    smooth_twice(learner.regressor.all, learner, error, FIRST_BANDWIDTH, SECOND_BANDWIDTH, dt)
    noise = FRICTION_NOISE * joint.model.coulomb + OUTLIER_DISTRUST * abs(learner.filtered_error)
    correct(learner, learner, noise, dt)

    correction = learner.correction
    # The filter distrusts a new load, so the baseline also follows the error by itself.
    joint.friction_baseline += correction.baseline + BASELINE_BANDWIDTH * dt * learner.filtered_error
    learned.friction.coulomb_positive += correction.coulomb
    learned.friction.coulomb_negative += correction.coulomb
    learned.friction.viscous_positive += correction.viscous
    learned.friction.viscous_negative += correction.viscous
    learned.friction_shape.log_presliding += correction.log_presliding
    learned.seals.load_friction += correction.load_friction
    learned.seals.peak += correction.peak
    learned.seals.stribeck_speed *= 1.0 + correction.log_stribeck_speed
    learned.seals.mass += correction.mass
    for seal in (damper.desired_seal, damper.measured_seal):
        seal.bristle += seal.bristle_sensitivity * correction.log_presliding
        seal.bristle -= seal.memory * correction.baseline / max(seal.level, joint.model.coulomb)
    damper.load += correction.baseline
    joint.required_force_filter.value -= correction.baseline  # so that the oil for it is sent
