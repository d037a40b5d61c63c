"""A plain notch, and the arithmetic that suits numbers, arrays and compiled code alike."""

from typing import Any, TypeAlias

Value: TypeAlias = Any  # a float, or an array of them


def notch_root(drop: Value) -> Value:
    """The square root of a pressure drop, with its sign."""
    return drop / (abs(drop) + 1e-300) ** 0.5


def clipped(value: Value, low: float, high: float) -> Value:
    return 0.5 * (abs(value - low) - abs(value - high) + low + high)
