"""Filtered differentiation. Both filters are implicit, so they are stable at any period."""

from orc_description.compiled import Record, kernel

DAMPING = 0.707


@kernel
def low_pass_share(bandwidth: float, dt: float) -> float:
    """How much of the way to its input a first-order low-pass goes in one period."""
    return bandwidth * dt / (1.0 + bandwidth * dt)


@kernel
def differentiate(state: Record, signal: float, bandwidth: float, dt: float) -> None:
    """Advance a second-order low-pass, whose `value` follows the signal and whose `rate` is its slope."""
    step = bandwidth * dt
    pull = bandwidth * step * (signal - state.value)
    state.rate = (state.rate + pull) / (1.0 + 2.0 * DAMPING * step + step * step)
    state.value += state.rate * dt


@kernel
def settle(state: Record, signal: float) -> None:
    state.value, state.rate = signal, 0.0
