"""From the required piston force to the opening of an ideal valve.

The paper's u_f is divided by A_a / l_a + A_b / l_b, so that every flow reads as a piston speed.
"""

import math

from orc_controller.law.filters import low_pass_share
from orc_controller.law.spatial import clip
from orc_description.circuits import FORMULAS, inlet_root
from orc_description.compiled import Record, kernel, share_with_kernels

SMALLEST_DROP = 3.0e5  # Pa; real pressures reach the supply's or the return's, and the law divides by roots
LEAST_COMPLIANCE, MOST_COMPLIANCE = 0.7, 1.1
STIFF_COLUMN = 1.1  # times the typical stiffness
LEAST_SHARE = 0.6

share_with_kernels(*FORMULAS)


@kernel
def chamber_volumes(model: Record, piston: float) -> tuple[float, float]:
    if model.endless:
        return model.dead_volume, model.dead_volume
    piston = min(max(piston, 0.0), model.stroke)
    return model.dead_volume + model.area_a * piston, model.dead_volume + model.area_b * (
        model.stroke - piston
    )


@kernel
def measure_hydraulics(joint: Record, bulk_modulus: float, supply: float, tank: float) -> None:
    """The piston force, the oil's stiffness, and the piston speed per volt through each notch."""
    model = joint.model
    volume_a, volume_b = chamber_volumes(model, joint.piston)
    per_length_a, per_length_b = model.area_a / volume_a, model.area_b / volume_b
    displacement = model.area_a * per_length_a + model.area_b * per_length_b
    weight_a, weight_b = per_length_a / displacement, per_length_b / displacement
    pressure_a, pressure_b = joint.pressure_a, joint.pressure_b

    joint.piston_force = model.area_a * pressure_a - model.area_b * pressure_b
    joint.stiffness = bulk_modulus * displacement
    joint.share_a = model.area_a * weight_a
    joint.leak_speed = model.leakage * (pressure_a - pressure_b) * (weight_a + weight_b)
    notch, flow = joint.notch_speed, model.flow
    least = max(SMALLEST_DROP, model.circuit.compensator_drop)  # a load-sensing pump answers the valve
    notch.supply_a = (
        flow.supply_a * weight_a * inlet_root(model.circuit, max(supply - pressure_a, least), 0.0)
    )
    notch.a_return = flow.a_return * weight_a * math.sqrt(max(pressure_a - tank, SMALLEST_DROP))
    notch.supply_b = (
        flow.supply_b * weight_b * inlet_root(model.circuit, max(supply - pressure_b, least), 0.0)
    )
    notch.b_return = flow.b_return * weight_b * math.sqrt(max(pressure_b - tank, SMALLEST_DROP))


@kernel
def speed_per_volt(joint: Record, direction: float) -> float:
    """The denominator of the inverse flow equation, for an opening with the sign of `direction`."""
    notch, flow = joint.notch_speed, joint.learned.flow
    if direction > 0.0:
        return flow.supply_a * notch.supply_a + flow.b_return * notch.b_return
    return flow.a_return * notch.a_return + flow.supply_b * notch.supply_b


@kernel
def model_flow(joint: Record) -> float:
    """Y_d theta_d: the flow that compresses the oil, follows the piston and leaks past it."""
    regressor = joint.compressibility_regressor
    regressor.compliance = joint.required_force_filter.rate / joint.stiffness
    regressor.displacement_a = joint.share_a * joint.speed
    regressor.displacement_b = (1.0 - joint.share_a) * joint.speed
    regressor.leakage = joint.leak_speed
    flow = 0.0
    for i in range(len(regressor.all)):
        flow += regressor.all[i] * joint.learned.compressibility.all[i]
    return flow


@kernel
def feedback_flow(joint: Record, bulk_modulus: float) -> float:
    """k_f (f_pr - f_p) + k_x (dx_r - dx). The first term, `flow_error`, also drives the adaptation."""
    as_speed = bulk_modulus / joint.stiffness
    joint.flow_error = as_speed * joint.gains.force_gain * joint.force_error
    return joint.flow_error + as_speed * joint.gains.velocity_gain * (joint.required_speed - joint.speed)


@kernel
def oil_softness(joint: Record) -> float:
    """A factor on the feedback. Oil that is stiffer than the URDF's answers a flow with more force, and the
    short column at the end of a stroke makes a light load ring sooner."""
    fitted = clip(joint.learned.compressibility.compliance, LEAST_COMPLIANCE, MOST_COMPLIANCE)
    return fitted * clip(STIFF_COLUMN * joint.model.typical_stiffness / joint.stiffness, LEAST_SHARE, 1.0)


@kernel
def compensate_delay(joint: Record, feedback: float, bulk_modulus: float, dt: float) -> float:
    """The flow to add because the valve answers late: lead the desired speed, and do not ask again for
    oil that is already on its way (a Smith predictor on the force)."""
    lag = joint.learned.lag
    owed = bulk_modulus * joint.gains.force_gain * joint.in_flight / joint.learned.compressibility.compliance
    joint.in_flight += low_pass_share(1.0 / lag, dt) * (lag * (feedback - owed) - joint.in_flight)
    return lag * joint.desired_speed_change - owed


@kernel
def adapt_flow(joint: Record, rate: float, dt: float) -> None:
    """d theta_v / dt = gamma_v Y_v^T (f_pr - f_p) / k_x, where Y_v is minus each open notch's flow."""
    notch, flow = joint.notch_speed, joint.learned.flow
    step = -rate * dt * joint.flow_error * joint.opening / joint.model.typical_speed**2
    if joint.opening > 0.0:
        flow.supply_a += step * notch.supply_a
        flow.b_return += step * notch.b_return
    else:
        flow.a_return += step * notch.a_return
        flow.supply_b += step * notch.supply_b


@kernel
def adapt_compressibility(joint: Record, rate: float, dt: float) -> None:
    """d theta_d / dt = gamma_d Y_d^T (f_pr - f_p) / k_x."""
    step = rate * dt * joint.flow_error / joint.model.typical_speed**2
    estimate = joint.learned.compressibility.all
    for i in range(len(estimate)):
        estimate[i] += step * joint.compressibility_regressor.all[i]
