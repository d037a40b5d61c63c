"""Natural adaptation of each body's pseudo-inertia L."""

import math

from orc_controller.law.forces import inertial_acceleration
from orc_controller.law.spatial import add, combine, cross, dot, spatial
from orc_description.compiled import Record, kernel

STANDARD_GRAVITY = 9.80665  # m/s^2; only sets the scale of gamma
LARGEST_STEP = 0.05  # relative change of L in one update
LARGEST_GROWTH = 16.0  # bound on tr(L_0^-1 L), which is 4 at the nominal value


@kernel
def collect_inertia_gradient(body: Record, dt: float) -> None:
    """Integrate the symmetric matrix I(s), for which tr(I(s) L) = (V_r - V)^T Y phi."""
    velocity, required = spatial(body.velocity), spatial(body.required_velocity)
    linear_error, angular_error = combine(required, -1.0, velocity)
    linear, angular = inertial_acceleration(body)
    omega, omega_required = velocity[1], required[1]
    swirl = cross(angular_error, omega)
    moment = add(
        add(cross(linear_error, angular), cross(linear, angular_error)),
        cross(omega, cross(omega_required, linear_error)),
    )
    trace = dot(angular_error, angular) + dot(swirl, omega_required)
    gradient = body.gradient
    for row in range(3):
        gradient[row, row] += dt * trace
        gradient[row, 3] += dt * moment[row]
        for column in range(3):  # made symmetric when it is used
            gradient[row, column] -= dt * (
                angular_error[row] * angular[column] + swirl[row] * omega_required[column]
            )
    gradient[3, 3] += dt * dot(linear_error, linear)


@kernel
def adapt_inertia(body: Record, rate: float, leak: float) -> None:
    """dL/dt = L I(s) L / gamma as the congruence L <- A L A^T, which keeps L positive definite.

    `leak` is the share of the way back to the nominal value, since the last update.
    """
    estimate, gradient, work = body.learned.pseudo_inertia, body.gradient, body.work
    gain = 0.5 * rate / (body.nominal[3, 3] * STANDARD_GRAVITY**2)
    for row in range(4):  # work = L I(s) / (2 gamma)
        for column in range(4):
            entry = 0.0
            for k in range(4):
                entry += estimate[row, k] * (gradient[k, column] + gradient[column, k])
            work[row, column] = 0.5 * gain * entry
    size = 0.0  # the squared length of the step on the manifold
    for row in range(4):
        for column in range(4):
            size += work[row, column] * work[column, row]
    shrink = LARGEST_STEP / math.sqrt(size) if size > LARGEST_STEP**2 else 1.0
    for row in range(4):  # gradient = A L, with A = 1 + work
        for column in range(4):
            entry = 0.0
            for k in range(4):
                entry += work[row, k] * estimate[k, column]
            gradient[row, column] = estimate[row, column] + shrink * entry
    growth = 0.0
    for row in range(4):
        for column in range(row + 1):
            entry = 0.0
            for k in range(4):
                entry += gradient[row, k] * work[column, k]
            estimate[row, column] = estimate[column, row] = gradient[row, column] + shrink * entry
            growth += (
                (1.0 if row == column else 2.0) * estimate[row, column] * body.nominal_inverse[row, column]
            )
    # A blend of two positive-definite matrices is one too, so it serves as leakage and as projection.
    back = max(leak, (growth - LARGEST_GROWTH) / (growth - 4.0)) if growth > LARGEST_GROWTH else leak
    for row in range(4):
        for column in range(4):
            estimate[row, column] += back * (body.nominal[row, column] - estimate[row, column])
            gradient[row, column] = 0.0
