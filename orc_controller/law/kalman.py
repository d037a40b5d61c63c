"""The Kalman filter over a model's parameters, for prediction-error adaptation."""

from orc_controller.law.filters import low_pass_share
from orc_controller.law.lanes import WIDTH, load, store, total
from orc_description.compiled import Record, kernel
from orc_description.signals import Array

NOISE_PERIOD = 0.001  # s, for which the noise levels hold


@kernel
def smooth(
    regressor: Array, balance: Record, error: float, first_share: float, bandwidth: float, dt: float
) -> None:
    """Pass `regressor` through two low-passes, and the error through the second.

    `balance` holds them. It is the learner itself, unless that learns from several.
    """
    share = low_pass_share(bandwidth, dt)
    for at in range(0, len(balance.filtered), WIDTH):
        lagged, filtered = load(balance.lagged[at:]), load(balance.filtered[at:])
        lagged = lagged + (load(regressor[at:]) - lagged) * first_share
        store(balance.lagged[at:], lagged)
        store(balance.filtered[at:], filtered + (lagged - filtered) * share)
    balance.filtered_error += share * (error - balance.filtered_error)


@kernel
def smooth_twice(
    regressor: Array, balance: Record, error: float, first: float, second: float, dt: float
) -> None:
    """Pass `regressor` and the error alike through low-passes of two bandwidths."""
    share = low_pass_share(first, dt)
    balance.lagged_error += share * (error - balance.lagged_error)
    smooth(regressor, balance, balance.lagged_error, share, second, dt)


@kernel
def correct(learner: Record, balance: Record, noise: float, dt: float) -> None:
    """Leave in `correction` the change of the parameters for the smoothed prediction error."""
    covariance, correction, count = learner.covariance, learner.correction.all, len(learner.covariance)
    variance = noise * noise * NOISE_PERIOD / dt
    for at in range(0, len(correction), WIDTH):
        spread = load(covariance[0, at:]) * balance.filtered[0]
        for i in range(1, count):
            spread = spread + load(covariance[i, at:]) * balance.filtered[i]
        variance += total(spread * load(balance.filtered[at:]))
        store(correction[at:], spread)
    weight = 1.0 / variance
    for at in range(0, len(correction), WIDTH):
        spread = load(correction[at:])
        for i in range(count):
            store(covariance[i, at:], load(covariance[i, at:]) - spread * correction[i] * weight)
    for i in range(count):
        if covariance[i, i] < learner.prior.all[i]:  # never less sure than at the start
            covariance[i, i] += learner.drift.all[i] * dt
    step = weight * balance.filtered_error
    for at in range(0, len(correction), WIDTH):
        store(correction[at:], load(correction[at:]) * step)
    restate(balance, correction)


@kernel
def restate(balance: Record, correction: Array) -> None:
    """The filters remember errors of the old parameters; restate them for the new ones."""
    for at in range(0, len(correction), WIDTH):
        change = load(correction[at:])
        balance.filtered_error -= total(load(balance.filtered[at:]) * change)
        balance.lagged_error -= total(load(balance.lagged[at:]) * change)


@kernel
def forget(learner: Record) -> None:
    """Be as unsure as at the start."""
    for i in range(len(learner.covariance)):
        for at in range(0, len(learner.filtered), WIDTH):
            store(learner.covariance[i, at:], 0.0)
        learner.covariance[i, i] = learner.prior.all[i]
