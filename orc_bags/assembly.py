"""Makes a Run of a recording: one row for each sample of the encoders, channels matched by name."""

from collections.abc import Iterator, Sequence

import numpy as np

from orc_bags import timeline, topics
from orc_bags.messages import Flags, Integers
from orc_bags.run import Event, Run
from orc_bags.table import Recording, is_present
from orc_description.errors import InputError
from orc_description.signals import Array

COMMAND_LIFE = 0.021 * topics.NANOSECONDS  # across a longer silence the valves count as closed
LOWEST_SUPPLY = 5e4  # Pa; a peak below this was probably logged in another unit


def assemble(recording: Recording, joint_names: Sequence[str], keep_invalid: bool = False) -> Run:
    """Uses up `recording`. NaN and infinity count as missing, unless `keep_invalid`."""
    return _Assembly(recording, list(joint_names), keep_invalid).run()


class _Assembly:
    def __init__(self, recording: Recording, joint_names: list[str], keep_invalid: bool) -> None:
        self.recording, self.joints, self.keep_invalid = recording, joint_names, keep_invalid
        self.tables, self.notes = recording.tables, recording.notes
        self.invalid: dict[str, int] = {}
        self.slowest = 0.0  # ns
        encoders = self.tables[topics.JOINT_STATES]
        encoders.channels = {("position", name): encoders.channels["position", name] for name in joint_names}
        self.event_stamps = np.array([event[1] for event in recording.events], np.int64)
        self.base = self._time_base()
        self.filled = np.zeros(len(self.base), bool)

    def run(self) -> Run:
        info = self.recording.info
        position = self._sensors(topics.JOINT_STATES, "position", self.joints)
        pressure_a, pressure_b = (
            self._sensors(topics.PRESSURES, "effort", [f"{joint}/pressure_{side}" for joint in self.joints])
            for side in "ab"
        )
        supply, tank = (self._sensors(topics.PRESSURES, "effort", [n])[:, 0] for n in ("supply", "return"))
        del self.tables[topics.PRESSURES]
        run = Run(
            info.get("name") or self.recording.path.resolve().name,
            self.joints,
            (self.base - self.base[0]) / topics.NANOSECONDS,
            position,
            pressure_a,
            pressure_b,
            supply,
            tank,
            self._commands(),
            urdf=self.recording.urdf,
            law=info.get("law"),
            gains=info.get("gains"),
            mid_run=bool(info.get("mid_run")),
            version=info.get("orc_control"),
            notes=self.notes,
            unlogged=self.recording.unlogged,
        )
        if self.slowest > 1.5 * timeline.usual_interval(self.base) and not info:
            run.slowest_interval = self.slowest / topics.NANOSECONDS
        self._apply_supervisor(run)
        self._add_reference(run)
        if self._has(topics.TRUE_STATES, "position"):
            run.true_position = self._sensors(topics.TRUE_STATES, "position", self.joints)
            if set(topics.TOOL_DEFLECTION) <= set(self.tables[topics.TRUE_STATES].names("position")):
                run.tool_deflection = self._sensors(topics.TRUE_STATES, "position", topics.TOOL_DEFLECTION)
        run.estimates, run.timing = self._slow(topics.ESTIMATES), self._slow(topics.TIMING)
        run.channels = self._slow(topics.CHANNELS)
        self._add_events(run)
        self._add_notes(run)
        return run

    def _has(self, topic: str, field: str) -> bool:
        return topic in self.tables and set(self.joints) <= set(self.tables[topic].names(field))

    def _time_base(self) -> Integers:
        encoders = self.tables[topics.JOINT_STATES]
        # Others may publish there too. A constant has every row, so the joint that has the fewest decides.
        ours = min(
            (is_present(encoders.values("position", name)) for name in self.joints), key=np.count_nonzero
        )
        rows = slice(None) if ours.all() else ours
        restarts = timeline.Restarts(encoders.order[rows], encoders.stamps[rows])
        for table in self.tables.values():
            restarts.unwrap(table.order, table.stamps)
            table.forget_order()
        restarts.unwrap(np.array([event[0] for event in self.recording.events], np.int64), self.event_stamps)
        if len(restarts):
            self.notes.append(f"time went backward {len(restarts)} times; the stretches are joined in order")
        stamps = encoders.stamps[rows]
        base = timeline.without_strays(stamps[timeline.rising(stamps)])
        if late := int(np.sum(stamps[1:] < stamps[:-1])):
            self.notes.append(f"{late} samples came late or out of order and were sorted by their stamps")
        if len(base) < len(stamps):
            self.notes.append(
                f"{len(stamps) - len(base)} samples with a repeated or stray stamp are left out"
            )

        if self.recording.cut:  # zeros may have taken the place of the last message's values
            base = base[:-1]
        # Recorders take up and drop their topics one by one, so the ends are ragged.
        idles = self.recording.info and not self.recording.cut
        for topic in topics.REQUIRED[1:]:
            if topic in self.tables and (topic == topics.PRESSURES or not idles):
                own = self.tables[topic].stamps
                first, last = int(own.min()), int(own.max())
                if topic == topics.VALVE_COMMANDS and self.recording.info:
                    first, last = 0, last if stamps.max() - last < topics.NANOSECONDS else 2**62
                kept = base[np.searchsorted(base, first) : np.searchsorted(base, last, side="right")]
                if len(kept) < 2:
                    raise InputError(
                        f"{self.recording.path}: {topics.JOINT_STATES} and {topic} have fewer than two "
                        "samples in common; they must be stamped by the same clock"
                    )
                if (lost := (np.ptp(base) - np.ptp(kept)) / topics.NANOSECONDS) > 0.5:
                    self.notes.append(f"{lost:.1f} s without {topic} at the ends are left out")
                base = kept
        return base

    def _channels(
        self, topic: str, field: str, names: Sequence[str], slow: bool = False
    ) -> Iterator[tuple[Integers, Array]]:
        """The rising stamps and the values of each channel, which its table then lets go."""
        table = self.tables[topic]
        rows = timeline.rising(table.stamps)
        for name in names:
            values = table.channels.pop((field, name)).values
            usable = is_present(values)
            if not self.keep_invalid:
                finite = np.isfinite(values)
                if not slow and (count := int(np.sum(usable & ~finite))):
                    self.invalid[f"{topic} {name}"] = count
                usable = finite
            if usable.all():
                yield table.stamps[rows], values[rows]
            elif usable.any() or slow:
                own = timeline.rising(table.stamps[usable])
                yield table.stamps[usable][own], values[usable][own]
            else:
                raise InputError(f"{self.recording.path}: {topic} has no finite value for {name}")

    def _sensors(self, topic: str, field: str, names: Sequence[str]) -> Array:
        result = np.empty((len(self.base), len(names)))
        for column, (stamps, values) in enumerate(self._channels(topic, field, names)):
            if np.array_equal(stamps, self.base):
                result[:, column] = values
            else:
                result[:, column] = timeline.interpolate(stamps, values, self.base)
                if names[column] not in ("supply", "return"):
                    self.slowest = max(self.slowest, timeline.usual_interval(stamps))
                self.filled |= timeline.in_hole(stamps, timeline.locate(stamps, self.base)[1])
        return result

    def _commands(self) -> Array:
        result = np.zeros((len(self.base), len(self.joints)))
        self.answered = np.full(len(self.base), topics.VALVE_COMMANDS in self.tables)
        if topics.VALVE_COMMANDS in self.tables:
            channels = self._channels(topics.VALVE_COMMANDS, "effort", self.joints)
            for column, (stamps, values) in enumerate(channels):
                if np.array_equal(stamps, self.base):
                    result[:, column] = values
                    continue
                before, silence = timeline.locate(stamps, self.base)
                silent, self.slowest = (
                    _silent(stamps, silence),
                    max(self.slowest, timeline.usual_interval(stamps)),
                )
                result[:, column] = np.where(silent, 0.0, values[before])
                self.answered &= silence == 0
                # In our own bags a long silence is no loss: the machine was idle.
                self.filled |= timeline.in_hole(stamps, silence) & ~(silent & bool(self.recording.info))
        return result

    def _apply_supervisor(self, run: Run) -> None:
        if self._has(topics.APPLIED_VOLTAGES, "effort"):
            run.command = run.voltage.copy()
            channels = self._channels(topics.APPLIED_VOLTAGES, "effort", self.joints)
            for column, (stamps, values) in enumerate(channels):
                before, silence = timeline.locate(stamps, self.base)
                np.copyto(run.voltage[:, column], values[before], where=silence == 0)

    def _add_reference(self, run: Run) -> None:
        """Where nothing was tracked, the reference rests on the measured position."""
        if not self._has(topics.JOINT_REFERENCE, "position"):
            if topics.JOINT_REFERENCE in self.tables:
                self.notes.append(f"{topics.JOINT_REFERENCE} lacks some of the joints and was ignored")
            return
        own = self.tables[topics.JOINT_REFERENCE].stamps
        own = own[timeline.rising(own)]
        silence = timeline.locate(own, self.base)[1]
        idle = _silent(own, silence)
        self._add_step_time(run, self.answered & (silence == 0) if self.recording.info else ~idle)
        del silence

        def signal(field: str) -> Array:
            result = np.empty_like(run.position)
            for column, (stamps, values) in enumerate(
                self._channels(topics.JOINT_REFERENCE, field, self.joints)
            ):
                same = np.array_equal(stamps, self.base)
                result[:, column] = values if same else timeline.interpolate(stamps, values, self.base)
            return result

        run.reference_position = signal("position")
        if self._has(topics.JOINT_REFERENCE, "velocity"):
            run.reference_velocity = signal("velocity")
        else:
            run.reference_velocity = np.gradient(run.reference_position, run.time, axis=0)
            self.notes.append("the reference has no velocity; it was derived from the positions")
        if self._has(topics.JOINT_REFERENCE, "effort"):
            run.reference_acceleration = signal("effort")
            run.reference_acceleration[idle] = 0.0
        run.reference_position[idle] = run.position[idle]
        run.reference_velocity[idle] = 0.0

    def _add_step_time(self, run: Run, stepped: Flags) -> None:
        if topics.STEP_TIME in self.tables and self.tables[topics.STEP_TIME].names("effort") == ["dt"]:
            stamps, values = next(self._channels(topics.STEP_TIME, "effort", ["dt"]))
            run.step_time = np.where(stepped, values[timeline.locate(stamps, self.base)[0]], np.nan)
        elif not stepped.all():
            run.step_time = np.where(stepped, timeline.usual_interval(self.base) / topics.NANOSECONDS, np.nan)

    def _slow(self, topic: str) -> dict[str, tuple[Array, Array]]:
        if topic not in self.tables:
            return {}
        names = self.tables[topic].names("effort")
        signals, times = {}, np.empty(0)
        for name, (stamps, values) in zip(
            names, self._channels(topic, "effort", names, slow=True), strict=True
        ):
            own = (stamps - self.base[0]) / topics.NANOSECONDS
            times = times if np.array_equal(own, times) else own  # shared, to save memory
            if len(values):
                signals[name] = (times, values)
        return signals

    def _add_events(self, run: Run) -> None:
        rows = np.searchsorted(self.base, self.event_stamps).tolist()
        for row, (_, _, kind, details) in zip(rows, self.recording.events, strict=True):
            if kind == "note":
                run.notes.append(str(details.get("text")))
                continue
            run.events.append(Event(row, kind, details))
            if kind == "fault":
                run.fault = run.fault or str(details.get("reason"))
            elif kind == "gains" and run.gains is None and isinstance(details.get("values"), dict):
                run.gains, run.law = details["values"], run.law or str(details.get("law", "orc"))
        run.events.sort(key=lambda event: event.row)

    def _add_notes(self, run: Run) -> None:
        steps = np.diff(self.base)
        gaps = np.flatnonzero(steps > 1.9 * timeline.usual_interval(self.base))
        if len(gaps):
            worst = gaps[steps[gaps].argmax()]
            run.notes.append(
                f"{len(gaps)} gaps in the samples; the longest is {steps[worst] / 1e6:.0f} ms, "
                f"at {run.time[worst]:.3f} s"
            )
        run.notes += [
            f"{name} has {count} values that are not finite" for name, count in self.invalid.items()
        ]
        if self.filled.any():
            run.filled = self.filled
            run.notes.append(f"{self.filled.sum()} samples lacked a signal, which was filled in")
        if run.supply_pressure.max() < LOWEST_SUPPLY:
            run.notes.append(
                f"the supply never exceeds {run.supply_pressure.max():.4g} Pa; if the pump was running, "
                "state the unit, such as --unit pressure=bar"
            )
        run.notes = list(dict.fromkeys(run.notes))


def _silent(stamps: Integers, silence: Array) -> Flags:
    return silence > max(COMMAND_LIFE, 2.5 * timeline.usual_interval(stamps))
