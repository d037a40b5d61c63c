"""Each process is frozen, ended and killed in mid-move on the virtual bus, and held to docs/safety.md."""

import os
import signal
from contextlib import ExitStack
from functools import lru_cache

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from support.faulty_cranes import START, assert_at_rest, driven, driven_cycles
from support.ros_system import alive, descendants, eventually, running_system
from support.stop_table import table

from orc_bags import read_run
from orc_bringup.client import Client
from orc_bringup.launcher import Launcher
from orc_bringup.nodes import topics
from orc_bringup.processes import processes
from orc_description.errors import RunError
from orc_hardware.ethercat import load_bus
from orc_hardware.plant import draw_plant
from orc_hardware.virtual_bus import Fault, VirtualBus

PROMISED = table("Faults of the processes")
CASES = {loop: [case for case in PROMISED if PROMISED[case][loop] != "-"] for loop in ("Composed", "Split")}


class Yard:
    """One running system on a bus that outlives it. Dead processes are started again, which is cheaper."""

    def __init__(self, stack, machine, folder, loop):
        self._stack, self.loop, self.folder = stack, loop, folder
        bus = VirtualBus(machine, load_bus(machine=machine), draw_plant(machine, 1), START)
        self.virtual = stack.enter_context(bus)
        self.system = stack.enter_context(
            running_system(
                folder, loop=loop.lower(), hardware="ethercat", interface=bus.interface, timeout=1.0
            )
        )
        self.client = self.system.client
        self._log = stack.enter_context((folder / "restarted.log").open("w"))
        self.hardware = "hardware" if loop == "Split" else "composed"

    def pid(self, name):
        if name == "cycle":
            return int(self.client.machine["cycle_pid"])
        return self.system.pids[self.hardware if name == "hardware" else name]

    def revive(self):
        dead = [each for each in processes(self.system.options) if not alive(self.system.pids[each.name])]
        if dead:
            self.system.pids |= self._stack.enter_context(Launcher(dead, self._log)).pids
            # A new client, as the old one would go on addressing a killed node until its lease runs out.
            client = self._stack.enter_context(Client(self.system.options.namespace, patience=120.0))
            self.client = self.system.client = client
            client.wait_until(
                lambda: client.machine.get("active") == client.controller.get("active") == "true", "the nodes"
            )

    def let_pass(self, cycles):
        until = self.virtual.truth().cycle + cycles
        eventually(lambda: self.virtual.truth().cycle >= until, f"{cycles} cycles")

    def start_moving(self):
        """A move that takes longer than the slowest stop."""
        self.revive()
        try:
            self.client.wait_until(lambda: self.client.machine["controller_answers"] == "true", "it", 15)
        except RunError:  # Fast DDS does not always reach the successor of a killed process; see ros.md
            os.kill(hardware := self.pid("hardware"), signal.SIGTERM)
            eventually(lambda: not alive(hardware), "its end")
            self.revive()
        self.system.rearm()
        position = self.virtual.truth().position
        target = {"wrist_1": -2.9 if position[3] > 0 else 2.9, "lift": 0.3 if position[1] > 0.5 else 0.7}
        self.client.move_joints(target, wait=False)
        eventually(lambda: abs(self.virtual.truth().velocity[3]) > 0.1, "motion")

    def planners_obstacle(self):
        with self.system.listening(DiagnosticStatus, "trajectory_state", topics.LATEST) as states:
            self.client.wait_until(lambda: states and states[-1].message == "waiting", "an obstacle")
        return topics.values_of(states[-1])["obstacle"]

    def saved_runs(self):
        return set((self.folder / "black_box").glob("[!.]*/metadata.yaml"))


@pytest.fixture(scope="module")
def yard_of(machine, tmp_path_factory):
    """Keeps one system running, for as long as the tests ask for the same kind of loop."""
    with ExitStack() as stack:

        @lru_cache(maxsize=1)
        def switch_to(loop):
            stack.close()
            return Yard(stack, machine, tmp_path_factory.mktemp("faults"), loop)

        yield switch_to


def new_black_box(yard, before):
    (metadata,) = eventually(lambda: yard.saved_runs() - before, "the black box")
    return read_run(metadata.parent)


def test_the_black_box_holds_the_ten_seconds_before_a_fault(yard_of):
    yard = yard_of("Composed")
    yard.revive()
    yard.client.wait_until(lambda: yard.system.time() > 10.0, "ten seconds of cycles", 240)
    yard.start_moving()
    saved = yard.saved_runs()
    onset = yard.virtual.inject(Fault("jumping_sensor", "lift/position", 0.02, cycles=1))
    reason = yard.system.wait_for_state("stopped")["reason"]
    run = new_black_box(yard, saved)
    assert run.fault == reason
    assert reason.startswith("sensor jump: the encoder of lift")
    jump = int(np.argmax(np.diff(run.position[:, 1]))) + 1
    assert run.time[jump] == pytest.approx(10.0, abs=0.002)
    assert np.diff(run.time).max() < 0.0011
    history = yard.virtual.history(onset - 100)
    assert driven(history)[:100].all()
    assert run.voltage[jump - 100 : jump] == pytest.approx(history.voltage[1:101], abs=1e-3)
    assert not run.voltage[jump:].any()


def test_a_killed_recorder_is_reported_and_replaced_while_the_crane_moves_on(yard_of):
    yard = yard_of("Composed")
    yard.start_moving()
    saved, first = yard.saved_runs(), yard.client.machine["recorder_pid"]
    os.kill(int(first), signal.SIGKILL)
    yard.client.wait_until(lambda: yard.client.machine["recorder_pid"] != first, "a new recorder")
    assert yard.client.machine["recording_error"] == "the recorder ended by signal 9, and was restarted"
    assert yard.client.machine["state"] == "armed"
    yard.client.call("stop")
    assert new_black_box(yard, saved).fault.startswith("stop requested")


def marks(loop, case):
    """Both loops lose the trajectory node in the same way."""
    return [pytest.mark.slow] if loop == "Split" and case.startswith("trajectory") else []


@pytest.mark.parametrize(
    ("loop", "case"),
    [pytest.param(loop, case, marks=marks(loop, case)) for loop in CASES for case in CASES[loop]],
)
def test_a_signal_in_mid_move_stops_the_crane_until_a_reset(yard_of, loop, case):
    yard = yard_of(loop)
    name, signal_name = case.split()
    virtual, frozen = yard.virtual, signal_name == "SIGSTOP"
    ends_the_master = name in ("hardware", "cycle") and not frozen
    yard.start_moving()
    victim, saved, family = yard.pid(name), yard.saved_runs(), descendants(yard.pid("hardware"))
    os.kill(victim, signal.Signals[signal_name])
    onset = virtual.truth().cycle
    try:
        eventually(lambda: not virtual.truth().enable, "shut valves")
        yard.let_pass(100)
    finally:
        if frozen:
            os.kill(victim, signal.SIGCONT)

    if ends_the_master:
        eventually(lambda: not any(map(alive, [*family, yard.pid("hardware")])), "every process to end")
        reason = new_black_box(yard, saved).fault
        if yard.loop == "Composed":
            assert yard.planners_obstacle() == "no controller is heard"
    else:
        reason = yard.system.wait_for_state("stopped")["reason"]
        with pytest.raises(RunError):
            yard.client.call("arm")
        eventually(lambda: yard.saved_runs() - saved, "the black box")
    assert any(words in reason for words in PROMISED[case]["Reason"].split("` or `")), reason
    if name == "cycle":
        assert virtual.truth().watchdog_expired

    # Neither waking up nor starting anew may move anything, and nor may the reset.
    eventually(lambda: frozen or not alive(victim), "its end")
    shut = driven_cycles(virtual.history(onset), onset)
    assert shut <= int(PROMISED[case][yard.loop])
    if case != CASES[loop][-1]:  # a start is dear, and no later test would use this one
        yard.revive()
        assert yard.client.machine["state"] == ("disarmed" if ends_the_master else "stopped")
        yard.client.call("reset")
    yard.let_pass(max(200, onset + shut + 1200 - virtual.truth().cycle))
    assert virtual.truth().last_driven_cycle < onset + shut
    assert_at_rest(virtual.history(virtual.truth().cycle - 200))
