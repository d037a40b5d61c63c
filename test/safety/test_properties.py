"""What holds for every sequence of samples, commands and requests."""

import contextlib

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from support.supervised import Bench

from orc_controller.safety import State
from orc_description import load_machine
from orc_description.errors import RunError

MACHINE = load_machine()  # not the fixture, which Hypothesis would print with every example
QUICK = settings(derandomize=True, deadline=None, database=None, max_examples=150)
INDEX = st.integers(0, 5)
EVENT = st.one_of(
    st.tuples(st.just("request"), st.sampled_from(["arm", "arm", "disarm", "reset", "reset", "stop"])),
    st.tuples(st.just("command"), INDEX, st.floats(-12, 12) | st.floats()),
    st.tuples(
        st.just("glitch"), st.sampled_from(["position", "pressure_a", "pressure_b"]), INDEX, st.floats()
    ),
    st.tuples(st.just("line"), st.sampled_from(["supply_pressure", "return_pressure"]), st.floats()),
    st.tuples(st.just("status"), st.booleans(), st.booleans(), st.none() | st.text(max_size=3)),
    st.tuples(st.just("timing"), st.integers(0, 40), st.booleans(), st.floats()),
)


def play(bench, kind, *details):
    """Run one cycle with the event in it, and take the event back."""
    if kind == "request":
        with contextlib.suppress(RunError):
            getattr(bench.supervisor, details[0])(*(["test"] if details[0] == "stop" else []))
        bench.cycle()
    elif kind == "command":
        bench.command[details[0]] = details[1]
        bench.cycle()
        bench.command[:] = np.nan_to_num(bench.command, posinf=0, neginf=0)
    elif kind == "glitch":
        name, index, value = details
        healthy, getattr(bench.sample, name)[index] = getattr(bench.sample, name)[index], value
        bench.cycle()
        getattr(bench.sample, name)[index] = healthy
    elif kind == "line":
        healthy = getattr(bench.sample, details[0])
        setattr(bench.sample, *details)
        bench.cycle()
        setattr(bench.sample, details[0], healthy)
    elif kind == "status":
        bench.status.fresh, bench.status.emergency_stop, bench.status.fault = details
        bench.cycle()
        bench.status.fresh, bench.status.emergency_stop, bench.status.fault = True, False, None
    else:
        bench.cycle(command_age=details[0], overrun=details[1], periods=details[2])


@QUICK
@given(events=st.lists(EVENT, min_size=10, max_size=40), armed=st.booleans())
def test_only_an_arm_request_opens_valves_and_only_a_reset_clears_a_reason(events, armed):
    bench = Bench(MACHINE, armed)
    bench.command[:] = 0.5
    for event in events:
        state, reason = bench.supervisor.state, bench.supervisor.reason
        play(bench, *event)
        now_armed = bench.supervisor.state is State.ARMED
        assert (np.abs(bench.voltage) <= 10).all()
        assert now_armed or bench.shut
        assert bench.enable or not bench.voltage.any()
        assert (bench.supervisor.reason is not None) == (bench.supervisor.state is State.STOPPED)
        if now_armed and state is not State.ARMED:
            assert (state, event) == (State.DISARMED, ("request", "arm"))
        if reason and event != ("request", "reset"):
            assert bench.supervisor.reason == reason


@QUICK
@given(
    shares=st.lists(st.floats(-0.02, 1.02), min_size=6, max_size=6),
    command=st.lists(st.floats(-20, 20), min_size=6, max_size=6),
    open_loop=st.booleans(),
)
def test_a_command_is_never_enlarged_reversed_or_passed_outward(shares, command, open_loop):
    lower, upper = np.array([(joint.lower, joint.upper) for joint in MACHINE.joints]).T
    position = lower + np.array(shares) * (upper - lower)
    bench = Bench(MACHINE, position=position)
    bench.command[:] = command
    voltage = bench.cycle(reference=None if open_loop else position)
    assert bench.supervisor.state is State.ARMED
    assert (np.abs(voltage) <= np.abs(command)).all()
    assert (voltage * command >= 0).all()
    assert (voltage[position >= upper] <= 0).all()
    assert (voltage[position <= lower] >= 0).all()
    clear = (np.minimum(position - lower, upper - position) > 0.46) & (not open_loop)
    assert (voltage[clear] == np.clip(command, -10, 10)[clear]).all()


@QUICK
@given(event=EVENT.filter(lambda event: event[0] in ("glitch", "line", "status", "timing")))
def test_it_can_be_armed_again_after_any_bad_sample(event):
    bench = Bench(MACHINE)
    play(bench, *event)
    for _ in range(25):
        bench.cycle()
    bench.supervisor.reset()
    bench.supervisor.arm()
    bench.sample.position[0] += 0.1
    bench.cycle()
    assert bench.supervisor.reason.startswith("sensor jump")
