import numpy as np
import pytest
from support.supervised import Bench

from orc_controller.safety import Cause, State, Supervisor
from orc_description.errors import RunError


def test_starts_disarmed_and_passes_nothing(machine):
    bench = Bench(machine, armed=False)
    bench.command[:] = 0.1
    bench.cycle()
    assert bench.supervisor.state is State.DISARMED
    assert bench.shut
    assert bench.supervisor.reason is bench.supervisor.cause is bench.supervisor.obstacle is None


def test_refuses_to_arm_before_the_first_sample(machine):
    with pytest.raises(RunError, match="no sample has arrived"):
        Supervisor(machine).arm()


def test_armed_passes_a_command_bit_for_bit_in_a_new_array(machine):
    bench = Bench(machine)
    bench.command = np.array([0.1, -1 / 3, 9.99, -10.0, 1e-300, -0.0])
    assert bench.cycle().tobytes() == bench.command.tobytes()
    assert bench.enable
    assert bench.voltage is not bench.command


def test_disarming_shuts_the_valves_and_needs_no_reset(machine):
    bench = Bench(machine)
    bench.command[:] = 0.01
    bench.supervisor.disarm()
    bench.cycle()
    assert bench.shut
    bench.supervisor.arm()
    assert bench.cycle().all()


def test_a_stop_keeps_its_first_reason_until_a_reset(machine):
    bench = Bench(machine)
    bench.command[:] = 0.01
    bench.supervisor.stop("a person is in the yard")
    bench.status.emergency_stop = True
    bench.cycle()
    bench.status.emergency_stop = False
    bench.supervisor.disarm()
    bench.cycle()
    assert bench.shut
    assert bench.supervisor.state is State.STOPPED
    assert bench.supervisor.cause is Cause.REQUESTED
    assert bench.supervisor.reason == "stop requested: a person is in the yard"
    with pytest.raises(RunError, match=r"before a reset.*a person is in the yard"):
        bench.supervisor.arm()


def test_a_reset_does_not_arm(machine):
    bench = Bench(machine)
    bench.command[:] = 0.01
    bench.supervisor.stop("test")
    bench.supervisor.reset()
    bench.cycle()
    assert bench.supervisor.state is State.DISARMED
    assert bench.supervisor.reason is None
    assert bench.shut


def test_a_reset_is_refused_while_the_cause_persists(machine):
    bench = Bench(machine)
    bench.status.emergency_stop = True
    bench.cycle()
    with pytest.raises(RunError, match="cannot reset: emergency stop"):
        bench.supervisor.reset()
    bench.status.emergency_stop = False
    bench.cycle()
    bench.supervisor.reset()
    assert bench.supervisor.state is State.DISARMED


def test_a_reset_while_armed_changes_nothing(machine):
    bench = Bench(machine)
    bench.supervisor.reset()
    assert bench.supervisor.state is State.ARMED


def test_arming_again_and_again_does_not_keep_a_stale_command_alive(machine):
    bench = Bench(machine)
    assert bench.cycles_until_stop(100, before=bench.supervisor.arm, command_age=500) == 21


def test_a_pump_that_is_off_only_delays_arming(machine):
    bench = Bench(machine, armed=False)
    bench.sample.supply_pressure = 0.0
    bench.cycle()
    assert bench.supervisor.state is State.DISARMED
    assert "low supply pressure" in bench.supervisor.obstacle
    with pytest.raises(RunError, match="cannot arm: low supply pressure"):
        bench.supervisor.arm()
    bench.sample.supply_pressure = 19e6
    bench.cycle()
    bench.supervisor.arm()
    assert bench.supervisor.state is State.ARMED


@pytest.mark.parametrize("armed", [False, True])
def test_after_a_pause_without_samples_a_new_pose_is_no_jump_unless_armed(machine, armed):
    bench = Bench(machine, armed=armed)
    bench.supervisor.forget_motion()
    bench.sample.position[0] += 0.2
    bench.cycle()
    assert bench.supervisor.state is (State.STOPPED if armed else State.DISARMED)
    assert (bench.supervisor.obstacle is not None) == armed
