"""The decentralised RBF networks: one for each body and one for each actuator, each with a bias."""

from typing import Any

from orc_controller.law.lanes import load, store, total
from orc_controller.law.records import ACTUATOR_INPUTS, BODY_INPUTS
from orc_controller.law.spatial import clip
from orc_description.compiled import Record, Records, kernel

BODY_WIDTH = 5.0
ACTUATOR_WIDTH = 0.5
HALVINGS = 6


@kernel
def gaussian(squared_distance: Any, width: float) -> Any:
    """exp(-d^2 / b^2) in every lane, within 1e-6, as a series for a 64th of the exponent, squared six times.

    Inputs and centres lie in [-1, 1], so the exponent is at most 64.
    """
    small = squared_distance * (1.0 / (width * width * 2**HALVINGS))
    value = 1.0 - small * (1.0 - small * (1.0 / 2.0 - small * (1.0 / 6.0 - small * (1.0 / 24.0))))
    for _ in range(HALVINGS):
        value = value * value
    return value


@kernel
def activate(nodes: Record, inputs: Any, count: int, width: float) -> Any:
    """Psi(chi) of a group of nodes."""
    offset = load(nodes.centre[0]) - inputs[0]
    squared_distance = offset * offset
    for i in range(1, count):
        offset = load(nodes.centre[i]) - inputs[i]
        squared_distance = squared_distance + offset * offset
    activation = gaussian(squared_distance, width) * load(nodes.used)
    store(nodes.activation, activation)
    return activation


@kernel
def run_body_network(body: Record, network: Records, rates: Record, dt: float) -> None:
    """Add W^T Psi(chi) + epsilon to the body's net force, and adapt both on M (V_r - V).

    `dt` is zero while adaptation is frozen.
    """
    inputs, unit = body.network_input, body.input_scale
    for i in range(6):
        inputs[i] = clip(body.velocity[i] * unit[i], -1.0, 1.0)
        inputs[6 + i] = clip(body.required_velocity[i] * unit[6 + i], -1.0, 1.0)
        inputs[12 + i] = clip(body.required_acceleration[i] * unit[12 + i], -1.0, 1.0)
    kept = 1.0 - rates.leakage * dt
    for group in range(len(network)):
        nodes = network[group]
        activation = activate(nodes, inputs, BODY_INPUTS, BODY_WIDTH)
        for i in range(6):
            weight = load(nodes.weight[i])
            body.force[i] += total(weight * activation)
            store(
                nodes.weight[i],
                weight * kept + activation * (rates.body_network * dt * body.momentum_error[i]),
            )
    bias = body.learned.bias
    for i in range(6):
        body.force[i] += bias[i]
        bias[i] = kept * bias[i] + rates.body_bias * dt * body.momentum_error[i]


@kernel
def actuator_network(joint: Record, network: Records, pressure_range: float) -> float:
    """W_a^T Psi(chi_a) + epsilon_a, as a piston speed."""
    inputs = joint.network_input
    inputs[0] = clip(2.0 * joint.piston / joint.model.stroke - 1.0, -1.0, 1.0)
    inputs[1] = clip(joint.speed / joint.model.top_speed, -1.0, 1.0)
    inputs[2] = clip(2.0 * joint.pressure_a / pressure_range - 1.0, -1.0, 1.0)
    inputs[3] = clip(2.0 * joint.pressure_b / pressure_range - 1.0, -1.0, 1.0)
    speed = joint.learned.bias
    for group in range(len(network)):
        nodes = network[group]
        speed += total(load(nodes.weight[0]) * activate(nodes, inputs, ACTUATOR_INPUTS, ACTUATOR_WIDTH))
    return speed


@kernel
def adapt_actuator_network(joint: Record, network: Records, rates: Record, dt: float) -> None:
    kept = 1.0 - rates.leakage * dt
    for group in range(len(network)):
        nodes = network[group]
        step = load(nodes.activation) * (rates.actuator_network * dt * joint.flow_error)
        store(nodes.weight[0], load(nodes.weight[0]) * kept + step)
    bias = kept * joint.learned.bias + rates.actuator_bias * dt * joint.flow_error
    joint.learned.bias = clip(bias, joint.lowest.bias, joint.highest.bias)
