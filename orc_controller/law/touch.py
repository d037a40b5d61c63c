"""What each joint feels of a force on the tool: its piston's force, less the bodies' and the seals'.

The law's own estimates take up any lasting force, so the tare here is learnt apart from them, and only while
the arm moves freely.
"""

from orc_controller.law.filters import differentiate, settle
from orc_description.compiled import Record, kernel

BANDWIDTH = 30.0  # rad/s
FRICTION_DOUBT = 0.4  # of the seals' force
MASS_DOUBT = 0.1
CORRELATION_TIME = 0.5  # s for which an error of the friction lasts
FREE_DEVIATIONS = 2.0  # a larger surprise is taken for a touch


@kernel
def feel(law: Record, joint: Record, dt: float) -> None:
    touch, damper = joint.touch, joint.damper
    surplus = joint.piston_force - damper.model_force + damper.inertia * damper.error_change.rate
    if not law.check.started:
        settle(touch.surplus, surplus)
        settle(touch.unexplained, surplus - damper.friction)
        touch.mass, touch.mass_variance = joint.learned.seals.mass, MASS_DOUBT**2
    if law.taring or not law.check.started:
        touch.offset, touch.start_force = touch.unexplained.value, damper.model_force
        touch.offset_variance, touch.covariance = (FRICTION_DOUBT * joint.model.coulomb) ** 2, 0.0
    differentiate(touch.surplus, surplus, BANDWIDTH, dt)
    # A tool that is pressed on something does not move as its joints do, but bends the arm.
    felt = joint.piston_force - damper.model_force if law.pressing else surplus
    differentiate(touch.unexplained, felt - damper.friction, BANDWIDTH, dt)
    weight = damper.model_force - touch.start_force
    force = touch.unexplained.value - touch.offset - touch.mass * weight
    doubt = FRICTION_DOUBT * (
        joint.model.coulomb + joint.learned.seals.load_friction * abs(joint.piston_force)
    )
    touch.torque, touch.doubt = force * joint.lever, doubt * abs(joint.lever)
    touch.stiffness = joint.stiffness * joint.lever * joint.lever
    if joint.adapting and not law.pressing:
        by_offset = touch.offset_variance + touch.covariance * weight
        by_mass = touch.covariance + touch.mass_variance * weight
        variance = by_offset + by_mass * weight
        if force * force < FREE_DEVIATIONS**2 * (variance + doubt * doubt):
            share = 1.0 / (variance + doubt * doubt * CORRELATION_TIME / dt)
            touch.offset += share * by_offset * force
            touch.mass += share * by_mass * force
            touch.offset_variance -= share * by_offset * by_offset
            touch.covariance -= share * by_offset * by_mass
            touch.mass_variance -= share * by_mass * by_mass
