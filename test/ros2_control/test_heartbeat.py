import pytest

from orc_bringup.ros2_control.heartbeat import Heartbeat


def run(relay_cycles, stuck=None, cycles=1000):
    """A relay that stays closed for `relay_cycles` after each edge. Returns the heartbeat at every cycle."""
    heartbeat, quiet, history = Heartbeat(), 10**9, []
    for _ in range(cycles):
        level = heartbeat.level
        heartbeat.step(quiet < relay_cycles if stuck is None else stuck, 0.001)
        quiet = 0 if heartbeat.level != level else quiet + 1
        history.append((heartbeat.proven, heartbeat.level, heartbeat.fault))
    return history


@pytest.mark.parametrize("relay_cycles", [8, 20, 95])
def test_a_working_relay_is_proven_only_after_it_has_opened(relay_cycles):
    proven = [proven for proven, _, _ in run(relay_cycles)]
    first = proven.index(True)
    assert relay_cycles < first < relay_cycles + 20
    assert all(proven[first:])


@pytest.mark.parametrize(
    ("relay_cycles", "stuck", "cause"),
    [(20, False, "did not close"), (20, True, "bridged"), (110, None, "too slow")],
)
def test_a_relay_that_cannot_protect_is_never_proven(relay_cycles, stuck, cause):
    history = run(relay_cycles, stuck)
    assert not any(proven for proven, _, _ in history)
    assert cause in history[-1][2]


def test_after_a_fault_the_heartbeat_rests_so_that_the_relay_stays_open():
    history = run(relay_cycles=2)
    assert "relay opened" in history[-1][2]
    assert len({level for _, level, fault in history if fault}) == 1
