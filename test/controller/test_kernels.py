"""Properties on which the stability proof rests, checked on the compiled kernels themselves."""

import numpy as np
import pytest

from orc_controller.engine import make_networks
from orc_controller.law.forces import require_net_force
from orc_controller.law.inertia import LARGEST_GROWTH, adapt_inertia, collect_inertia_gradient
from orc_controller.law.networks import ACTUATOR_WIDTH, activate
from orc_controller.law.records import ACTUATOR_NODES
from orc_controller.subsystems import decompose
from orc_description.compiled import kernel


@pytest.fixture
def bodies(machine):
    return decompose(machine)[1]


def shake(body, random, size=1.0):
    for name in ("velocity", "required_velocity", "required_acceleration"):
        body[name] = random.normal(0.0, size, 6)


def net_force(body):
    require_net_force(body, 0.0)
    return body["force"].copy()


def test_the_gradient_pairs_with_the_pseudo_inertia_as_the_regressor_does(bodies):
    random = np.random.default_rng(0)
    for body in bodies:
        shake(body, random)
        root = random.normal(size=(4, 4))
        body["learned"]["pseudo_inertia"] = root @ root.T
        collect_inertia_gradient(body, 1.0)
        power = (body["required_velocity"] - body["velocity"]) @ net_force(body)
        assert np.trace(body["gradient"] @ root @ root.T) == pytest.approx(power)


def test_the_coriolis_matrix_is_skew_symmetric(bodies):
    random = np.random.default_rng(1)
    for body in bodies:
        shake(body, random)
        body["required_acceleration"] = 0.0
        assert body["required_velocity"] @ net_force(body) == pytest.approx(0.0, abs=1e-9)


@pytest.mark.parametrize("size", [0.01, 1.0, 1e4])
def test_pseudo_inertias_stay_positive_definite_and_bounded_under_any_error(bodies, size):
    random = np.random.default_rng(2)
    for body in bodies:
        for step in range(400):
            if step % 100 == 0:  # a lasting error is what drives an estimate to the edge
                shake(body, random, size)
            collect_inertia_gradient(body, 0.01)
            adapt_inertia(body, 1e4, 1e-4)
            estimate = body["learned"]["pseudo_inertia"]
            assert np.array_equal(estimate, estimate.T)
            assert np.linalg.eigvalsh(estimate).min() > 0.0
            assert np.trace(body["nominal_inverse"] @ estimate) <= LARGEST_GROWTH * (1 + 1e-6)


def test_activations_are_gaussians():
    @kernel
    def fill_activation(nodes, inputs):
        activate(nodes, inputs, len(inputs), ACTUATOR_WIDTH)

    network = make_networks(ACTUATOR_NODES, (), 20)
    for inputs in np.random.default_rng(3).choice([-1.0, -0.3, 0.1, 0.6, 1.0], (50, 4)):
        for nodes in network:
            fill_activation(nodes, inputs)
        expected = np.exp(-((network["centre"] - inputs[:, None]) ** 2).sum(axis=1) / ACTUATOR_WIDTH**2)
        np.testing.assert_allclose(network["activation"], expected * network["used"], atol=1e-6)
    assert network["used"].sum() == 20
