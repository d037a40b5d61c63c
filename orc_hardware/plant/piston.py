"""What a piston passes on to its joint: pressure, less seal friction, with end stops and gear play."""

import math

from orc_description.compiled import Record, kernel
from orc_hardware.plant.hydraulics import pressure_force


@kernel
def press_seal(actuator: Record) -> None:
    """The pressure presses the seal against the barrel."""
    seal = actuator.seal
    seal.coulomb = seal.unloaded_coulomb + seal.load_friction * abs(pressure_force(actuator))


@kernel
def bristle_slip(seal: Record, speed: float, step: float) -> float:
    """The share of its deflection that the seal sheds in a step: |v| dt / (z_c g(v)) of the LuGre model."""
    ratio = speed / seal.stribeck_speed
    level = 1.0 + seal.stribeck_peak * math.exp(-min(ratio * ratio, 40.0))
    return abs(speed) * step / (seal.presliding * level)


@kernel
def bend_bristles(seal: Record, speed: float, slip: float, step: float) -> float:
    """dz/dt = v - |v| z / (z_c g(v)). Returns the bristles' force."""
    bend = (speed * step / seal.presliding - slip * seal.bristle) / _settling(slip)
    seal.bristle += bend
    return seal.coulomb * (seal.bristle + seal.bristle_damping * bend / step)


@kernel
def _settling(slip: float) -> float:
    """slip / (1 - exp(-slip)), to second order, and never so small that the deflection overshoots."""
    return max(1.0 + 0.5 * slip, slip)


@kernel
def contact_force(actuator: Record, depth: float, speed: float) -> float:
    """Of steel on steel, `depth` into it on either side. It pushes and never pulls."""
    force = actuator.contact_stiffness * depth + actuator.contact_damping * speed
    return force if force * depth > 0.0 else 0.0


@kernel
def beyond_stroke(actuator: Record, piston: float) -> float:
    return 0.0 if actuator.endless else piston - min(max(piston, 0.0), actuator.stroke)


@kernel
def drive_directly(actuator: Record, piston: float, speed: float, end_speed: float, step: float) -> float:
    """The force at the end of a step, in which the piston kept a mean `speed` and reached `piston`."""
    seal = actuator.seal
    friction = bend_bristles(seal, speed, bristle_slip(seal, speed, step), step) + seal.viscous * end_speed
    return (
        pressure_force(actuator) - friction - contact_force(actuator, beyond_stroke(actuator, piston), speed)
    )


@kernel
def drive_through_play(actuator: Record, gear: float, gear_speed: float, step: float) -> float:
    """Move a piston that is loose in its gear, and return the force on the flank.

    The piston is light and its seal stiff, so its speed is solved implicitly: push = drag * speed.
    """
    seal, piston = actuator.seal, gear + actuator.lead
    slip = bristle_slip(seal, actuator.piston_speed, step)
    seal_drag = seal.coulomb * (step + seal.bristle_damping) / _settling(slip)
    contact_drag = actuator.contact_damping + step * actuator.contact_stiffness
    inertia = actuator.piston_mass / step + 1e-3 * step * actuator.contact_stiffness  # never quite massless
    drag = inertia + seal.viscous + seal_drag / seal.presliding
    push = inertia * actuator.piston_speed + pressure_force(actuator)
    push -= (seal.coulomb - seal_drag * slip / step) * seal.bristle

    beyond = beyond_stroke(actuator, piston)
    if beyond != 0.0:
        push, drag = push - actuator.contact_stiffness * beyond, drag + contact_drag
    speed, force = push / drag, 0.0
    lead = actuator.lead + step * (speed - gear_speed)
    if abs(lead) > actuator.half_play:
        spring = actuator.contact_stiffness * (actuator.lead - math.copysign(actuator.half_play, lead))
        force = (spring + contact_drag * (speed - gear_speed)) / (1.0 + contact_drag / drag)
        force = force if force * lead > 0.0 else 0.0
        speed -= force / drag

    bend_bristles(seal, speed, slip, step)
    actuator.piston_speed = speed
    actuator.lead += step * (speed - gear_speed)
    return force
