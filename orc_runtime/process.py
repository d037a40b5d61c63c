"""The process of the cycle. A busy Python thread would stretch the cycle, so nothing else runs here."""

import gc
import math
import os
import pickle
import select
import signal
import sys
import time
from contextlib import suppress

from orc_description.errors import RunError
from orc_hardware.realtime import CycleTimer, enter_realtime
from orc_runtime import states
from orc_runtime.children import PARKING_TIME, Setup
from orc_runtime.cycle import Cycle
from orc_runtime.handover import Handover
from orc_runtime.lifetime import end_with_parent
from orc_runtime.mailbox import Mailbox
from orc_runtime.pacing import Pacer
from orc_runtime.pilot import Pilot
from orc_runtime.remote import BUS_TIME, handlers_of, request, serve
from orc_runtime.rings import Rings, Taken
from orc_runtime.states import NANOSECONDS, Event

MAX_UNSEEN = 0.25  # s of cycles that may pass without a sign of life from the hardware node
IDLE_WAIT = 0.05  # s
NODE_GONE = "the hardware node has died"
_TAKEN = {Handover.follow.__qualname__: Taken.TRAJECTORY, Handover.take_gains.__qualname__: Taken.GAINS}


class CycleProcess:
    """Paces a Cycle, and serves the nodes' requests between two cycles."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._settings = settings = setup.settings
        self._lockstep = settings.simulated and settings.lockstep
        self._rings = Rings(setup.machine, setup.rings)
        self._hardware, self._controller, self._recorder = map(Mailbox, setup.mailboxes)
        self._asking = select.poll()
        for mailbox in (self._hardware, self._controller):
            self._asking.register(mailbox, select.POLLIN)
        self._pilot = pilot = Pilot(on_event=self._tell_controller) if setup.composed else None
        self._hardware_requests = handlers_of(self)
        self._controller_requests = handlers_of(pilot, Handover(pilot, self._rings.slots)) if pilot else {}
        self._cycle: Cycle | None = None
        self._configured = self.node_has_died = False
        self.ending: str | None = None
        self._obstacle: str | None = None
        period = setup.machine.sensors.sample_time
        self._pacer = Pacer(CycleTimer(period), real_time=not settings.simulated)
        self._armed_pacer: Pacer | None = self._pacer
        if self._lockstep and (factor := settings.real_time_factor) != 1:
            self._armed_pacer = Pacer(CycleTimer(period / factor), real_time=False) if factor else None
        self._max_unseen = round(MAX_UNSEEN / period)
        self._steps_read = self._overruns = self._missed = 0
        self._taken = Taken.NOTHING
        self._gave_up_in = ""  # a simulation waits only once an arming for a controller that stays silent
        self.run_until(settings.run_until)

    @request(patience=math.inf)  # the first start compiles
    def configure(self) -> list[str]:
        """Returns warnings."""
        setup, settings = self._setup, self._settings
        if self._cycle is None:
            assert setup.back_end
            system = setup.back_end(setup.machine, settings, setup.namespace)
            self._cycle = Cycle(system, setup.limits, self._pilot, self._rings, self._tell_hardware)
        self._cycle.configure()
        self._configured, self._hardware_requests = True, handlers_of(self, self._cycle)
        priority = 0 if self._lockstep else settings.priority
        warnings = enter_realtime(priority, None if settings.cpu < 0 else settings.cpu, priority > 0)
        self._take_up()
        return warnings

    @request(patience=BUS_TIME)
    def activate(self) -> str:
        """Returns the back end's network interface, if it has one."""
        cycle = self._configured_cycle()
        gc.disable()  # a collection can take 50 cycles, and the cycle leaves nothing for it
        cycle.activate()
        self._take_up()
        return getattr(cycle.system, "interface", "")

    @request(patience=BUS_TIME, safe_when_late=True)
    def cleanup(self) -> None:
        if self._cycle:
            self._configured, self._hardware_requests = False, handlers_of(self)
            try:
                self._cycle.deactivate()
            finally:
                gc.enable()
                self._cycle.system.on_cleanup()

    @request(patience=BUS_TIME)
    def reset(self) -> None:
        if not (cycle := self._configured_cycle()).armed:
            try:
                cycle.reset()
            finally:
                self._take_up()

    @request()
    def run_until(self, seconds: float) -> None:
        stops = seconds >= 0 and self._settings.hardware == "plant"
        self._last_stamp = round(seconds * NANOSECONDS) if stops else math.inf

    @request()
    def end(self, reason: str) -> None:
        self.ending = self.ending or reason

    def run(self) -> None:
        try:
            while self.ending is None:
                self.turn()
        except BaseException as error:
            self.ending = f"the cycle failed: {error!r}"
            raise
        finally:
            self._park()

    def turn(self) -> None:
        """One cycle, or one wait if there is none to run, and then the requests."""
        if not (self._cycle and self._configured):
            self._sleep(IDLE_WAIT)
        elif self._cycle.stamp >= self._last_stamp:
            self._cycle.stand_still()
            self._announce()
            self._report_obstacle(self._cycle)
            self._sleep(IDLE_WAIT)
            self._take_up()
        else:
            self._step(self._cycle)
        self._serve()

    def _configured_cycle(self) -> Cycle:
        if not (self._cycle and self._configured):
            raise RunError("the hardware is not configured")
        return self._cycle

    def _step(self, cycle: Cycle) -> None:
        armed = cycle.armed
        pacer = self._armed_pacer if armed else self._pacer
        overrun, periods = self._wait(cycle, pacer) if pacer else (False, 1.0)
        cycle.read()
        if self._pilot is None:
            self._announce()
            self._take_answer(cycle)
            if self._lockstep and cycle.awaits_answer:
                self._await_answer(cycle)
        cycle.write(overrun, periods)
        cycles = self._rings.outputs.count
        if cycles % 100 == 1:
            self._report_obstacle(cycle)
        if armed and cycles - self._rings.seen[0] > self._max_unseen and not cycle.braking:
            self._await_node(cycle, cycles)

    def _wait(self, cycle: Cycle, pacer: Pacer) -> tuple[bool, float]:
        timer = pacer.timer
        missed = timer.missed
        overrun, periods = pacer.wait(cycle)
        self._overruns += overrun
        self._missed += timer.missed - missed
        times = timer.last_interval, timer.last_work, timer.last_work - cycle.writing_time
        self._rings.timings.append(cycle.stamp, *times, self._overruns, self._missed, self._taken)
        self._taken = Taken.NOTHING
        return overrun and not self._lockstep, periods

    def _take_up(self) -> None:
        for pacer in (self._pacer, self._armed_pacer):
            if pacer and self._cycle:
                pacer.take_up(self._cycle)

    def _take_answer(self, cycle: Cycle) -> None:
        if self._rings.steps.count > self._steps_read:
            rows, self._steps_read = self._rings.steps.since(self._rings.steps.count - 1)
            step = rows[-1]
            open_loop = math.isnan(step["period"])
            cycle.answer(int(step["stamp"]), step["voltage"], None if open_loop else step["position"])
            self._gave_up_in = ""

    def _await_answer(self, cycle: Cycle) -> None:
        deadline = time.monotonic() + self._settings.timeout
        while cycle.awaits_answer and cycle.state != self._gave_up_in and self.ending is None:
            ready = self._sleep(IDLE_WAIT, self._setup.answered)
            if self._setup.answered in ready:
                os.eventfd_read(self._setup.answered)
            elif ready:
                self._serve()
            else:
                self._announce()  # the sample or its answer may have been lost
            self._take_answer(cycle)
            if cycle.awaits_answer and time.monotonic() > deadline:
                self._gave_up_in = cycle.state

    def _await_node(self, cycle: Cycle, cycles: int) -> None:
        """Without the node nobody could ask for a stop."""
        deadline = time.monotonic() + (self._settings.timeout if self._lockstep else 0.0)
        while cycles - self._rings.seen[0] > self._max_unseen and not (self.ending or self.node_has_died):
            if time.monotonic() >= deadline:
                cycle.brake(f"the hardware node gave no sign of life for {self._max_unseen} cycles")
                return
            self._sleep(self._pacer.timer.period)
            self._serve()

    def _announce(self) -> None:
        if self._pilot is None:
            os.eventfd_write(self._setup.sampled, 1)

    def _sleep(self, seconds: float, *descriptors: int) -> list[int]:
        self._rings.activity[0] += 1
        watched = [self._hardware.fileno(), self._controller.fileno(), *descriptors]
        return select.select(watched, [], [], seconds)[0]

    def _serve(self) -> None:
        self._rings.activity[0] += 1
        for descriptor, _ in self._asking.poll(0):
            if descriptor == self._hardware.fileno():
                serve(self._hardware, self._hardware_requests)
            elif name := serve(self._controller, self._controller_requests):
                self._taken = _TAKEN.get(name, self._taken)
        self._hardware.flush()
        self._controller.flush()
        self._recorder.flush()
        if self.node_has_died or self._hardware.closed:
            self.node_has_died, cycle = True, self._cycle
            if cycle and cycle.stamp < self._last_stamp:
                cycle.brake(NODE_GONE)
            if not (cycle and cycle.braking):
                self.end(NODE_GONE)

    def _report_obstacle(self, cycle: Cycle) -> None:
        self._tell_obstacle(self._obstacle_of(cycle))

    def _obstacle_of(self, cycle: Cycle) -> str | None:
        return cycle.supervisor.obstacle

    def _tell_obstacle(self, obstacle: str | None) -> None:
        if obstacle != self._obstacle and self._cycle:
            self._obstacle = obstacle
            self._hardware.post(Event(self._cycle.stamp, "obstacle", {"obstacle": obstacle or ""}))

    def _tell_hardware(self, event: Event) -> None:
        self._hardware.post(event)
        self._recorder.post(event)

    def _tell_controller(self, event: Event) -> None:
        self._controller.post_bytes(data := pickle.dumps(event))
        if event.kind in (*states.RECORDED_EVENTS, "estimates"):
            self._recorder.post_bytes(data)

    def _park(self) -> None:
        cycle, reason = self._cycle, self.ending or ""
        if cycle is None:
            return
        try:
            if cycle.armed:
                # Ending a machine that stands still is the ordinary way to finish.
                orderly = reason.startswith(states.ORDERLY_END) and not self._moving()
                cycle.stop(reason, fault=not orderly)
                cycle.step()
        finally:
            self.cleanup()
        if reason == NODE_GONE:
            with suppress(OSError):
                print(f"error: {reason}; the valves are shut", file=sys.stderr)

    def _moving(self) -> bool:
        return bool(self._rings.steps.last(1)["velocity"].any())


def main() -> None:
    process = CycleProcess(pickle.load(sys.stdin.buffer))

    def end(number: int, frame: object) -> None:
        if number == signal.SIGHUP:
            process.node_has_died = True
        else:
            process.end(f"{states.ORDERLY_END} {signal.Signals(number).name} to the cycle")
        signal.alarm(math.ceil(PARKING_TIME))  # ends a process that is still compiling

    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, end)
    end_with_parent(signal.SIGHUP)
    process.run()


if __name__ == "__main__":
    main()
