"""Records a run as a standard rosbag2, without ROS. docs/bags.md describes the format."""

import json
import math
from collections.abc import Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from orc_bags import topics
from orc_bags.run import Run
from orc_bags.templates import FIELDS, JointStateTemplate, string_message
from orc_description.signals import Array, Measurement, Reference

if TYPE_CHECKING:
    from orc_bags.folder import BagFolder


class RunWriter:
    """Streams one run to the folder `path`. Stamps are whole nanoseconds.

    It writes files, so keep it off the control thread, and call it from one thread at a time.
    """

    def __init__(
        self,
        path: "Path | str | BagFolder",
        joint_names: Sequence[str],
        *,
        name: str | None = None,
        urdf: str | None = None,
        law: str | None = None,
        gains: Mapping[str, Any] | None = None,
        namespace: str = "",
        passive_names: Sequence[str] = (),
        mid_run: bool = False,
        force: bool = False,
    ) -> None:
        from orc_bags.folder import BagFolder

        self._folder = path if isinstance(path, BagFolder) else BagFolder(Path(path), force)
        self._prefix = "/".join(["", *filter(None, namespace.split("/")), ""])
        self._count = len(joint_names)
        self._templates = {
            topics.JOINT_STATES: JointStateTemplate([*joint_names, *passive_names], "position"),
            topics.PRESSURES: JointStateTemplate(topics.pressure_names(joint_names), "effort"),
            topics.VALVE_COMMANDS: JointStateTemplate(joint_names, "effort"),
            topics.JOINT_REFERENCE: JointStateTemplate(joint_names, *FIELDS),
            topics.APPLIED_VOLTAGES: JointStateTemplate(joint_names, "effort"),
            topics.STEP_TIME: JointStateTemplate(["dt"], "effort"),
        }
        self._true_angles = JointStateTemplate(joint_names, "position")
        self._true_angles_and_tool = JointStateTemplate([*joint_names, *topics.TOOL_DEFLECTION], "position")
        self._urdf = urdf
        self._step_time: float | None
        self._info = {
            "version": topics.FORMAT_VERSION,
            "orc_control": metadata.version("orc_control"),
            "name": name,
            "joint_names": list(joint_names),
            "law": law,
            "gains": None if gains is None else dict(gains),
            "mid_run": mid_run,
        }
        self._begin_file()

    def sample(self, stamp: int, measurement: Measurement, passive: Array | None = None) -> None:
        """One reading of the sensors; `passive` holds the positions of `passive_names`."""
        count = self._count
        positions = self._templates[topics.JOINT_STATES].values["position"]
        positions[:count] = measurement.position
        if passive is not None:
            positions[count:] = passive
        pressures = self._templates[topics.PRESSURES].values["effort"]
        pressures[:count] = measurement.pressure_a
        pressures[count:-2] = measurement.pressure_b
        pressures[-2] = measurement.supply_pressure
        pressures[-1] = measurement.return_pressure
        self._send(topics.JOINT_STATES, stamp)
        self._send(topics.PRESSURES, stamp)
        self._folder.sync_if_due()

    def step(self, stamp: int, reference: Reference, voltage: Array, dt: float | None = None) -> None:
        """One call of `Controller.step` on the sample of `stamp`. No `dt` means the sample time."""
        if dt is not None and dt != self._step_time:
            self._step_time = dt
            self._fill(topics.STEP_TIME, stamp, "effort", dt)
        values = self._templates[topics.JOINT_REFERENCE].values
        values["position"][:] = reference.position
        values["velocity"][:] = reference.velocity
        values["effort"][:] = reference.acceleration
        self._send(topics.JOINT_REFERENCE, stamp)
        self.command(stamp, voltage)

    def command(self, stamp: int, voltage: Array) -> None:
        """Voltages that no controller step made: jogging, or zeros while idle."""
        self._fill(topics.VALVE_COMMANDS, stamp, "effort", voltage)

    def applied(self, stamp: int, voltage: Array) -> None:
        """What went to the valves after this sample. Needed only where that is not its command."""
        self._fill(topics.APPLIED_VOLTAGES, stamp, "effort", voltage)

    def truth(self, stamp: int, position: Array, tool_deflection: Array | None = None) -> None:
        """The true joint angles of a simulated plant, and how far its bending has moved the tool."""
        template = self._true_angles if tool_deflection is None else self._true_angles_and_tool
        values = template.values["position"]
        values[: self._count] = position
        if tool_deflection is not None:
            values[self._count :] = tool_deflection
        self.serialised(stamp, topics.TRUE_STATES, topics.JOINT_STATE, template.stamped(stamp))

    def estimates(self, stamp: int, values: Mapping[str, float]) -> None:
        self._named(topics.ESTIMATES, stamp, values)

    def channels(self, stamp: int, values: Mapping[str, float]) -> None:
        """The bus file's extra channels, each in its own unit."""
        self._named(topics.CHANNELS, stamp, values)

    def timing(self, stamp: int, values: Mapping[str, float]) -> None:
        """Loop timing: durations in seconds, and the running totals `overruns`, `missed` and `cycles`."""
        self._named(topics.TIMING, stamp, values)

    def event(self, stamp: int, kind: str, /, **details: Any) -> None:
        """Something that happened after every step before `stamp`, and before any other."""
        text = _json({"stamp": stamp, "kind": kind, "details": details})
        self.serialised(stamp, topics.EVENTS, topics.STRING, string_message(text))
        if kind == "gains":
            self._info |= {"gains": details.get("values"), "law": details.get("law", self._info["law"])}

    def serialised(self, stamp: int, topic: str, message_type: str, data: bytes) -> None:
        """Any stock message as CDR, such as "diagnostic_msgs/msg/DiagnosticArray" on "/diagnostics"."""
        channel = self._channels.get(topic)
        if channel is None:
            self._write_preamble(stamp)
            name = topic if topic.startswith("/") else self._prefix + topic
            channel = self._channels[topic] = self._folder.add_topic(name, message_type)
        self._folder.write(channel, stamp, data)

    def split(self, keep: float = math.inf) -> None:
        """Go on in a new file, which also opens alone. Of the earlier ones, the last `keep` bytes stay."""
        self._folder.split(keep)
        self._info["mid_run"] = True
        self._begin_file()

    def close(self) -> None:
        if not self._info["mid_run"]:
            self._write_preamble(0)
        self._folder.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _begin_file(self) -> None:
        self._channels: dict[str, int] = {}
        self._step_time = None
        # These wait for the first stamp, or the bag would seem to begin in 1970.
        self._preamble = [(topics.INFO, _json(self._info))]
        self._preamble += [(topics.ROBOT_DESCRIPTION, self._urdf)] if self._urdf else []

    def _write_preamble(self, stamp: int) -> None:
        preamble, self._preamble = self._preamble, []
        for topic, text in preamble:
            self.serialised(stamp, topic, topics.STRING, string_message(text))

    def _named(self, topic: str, stamp: int, values: Mapping[str, float]) -> None:
        if topic not in self._templates or self._templates[topic].names != tuple(values):
            self._templates[topic] = JointStateTemplate(list(values), "effort")
        self._fill(topic, stamp, "effort", list(values.values()))

    def _fill(self, topic: str, stamp: int, field: str, values: Array | list[float] | float) -> None:
        self._templates[topic].values[field][:] = values
        self._send(topic, stamp)

    def _send(self, topic: str, stamp: int) -> None:
        self.serialised(stamp, topic, topics.JOINT_STATE, self._templates[topic].stamped(stamp))


def write_run(path: Path | str, run: Run, *, force: bool = False) -> None:
    """Write `run` as a rosbag2 folder."""
    stamps = _stamps(run.time - min(run.time[0], 0.0))
    events: dict[int, list[tuple[str, dict[str, Any]]]] = {0: [("note", {"text": n}) for n in run.notes]}
    for event in run.events:
        events.setdefault(min(event.row, len(stamps)), []).append((event.kind, event.details))
    if run.fault and not any(event.kind == "fault" for event in run.events):
        events.setdefault(len(stamps), []).append(("fault", {"reason": run.fault}))
    with RunWriter(
        path,
        run.joint_names,
        name=run.name,
        urdf=run.urdf,
        law=run.law,
        gains=run.gains,
        mid_run=run.mid_run,
        force=force,
    ) as writer:
        slow = [(writer.estimates, _by_stamp(run.estimates)), (writer.timing, _by_stamp(run.timing))]
        slow.append((writer.channels, _by_stamp(run.channels)))
        for row, stamp in enumerate([*stamps, stamps[-1] + 1]):
            for kind, details in events.get(row, ()):
                writer.event(stamp, kind, **details)
            if row < len(stamps):
                _write_row(writer, run, row, stamp)
            for write, pending in slow:
                while pending and (pending[-1][0] <= stamp or row == len(stamps)):
                    write(*pending.pop())


def _write_row(writer: RunWriter, run: Run, row: int, stamp: int) -> None:
    pressures = run.pressure_a[row], run.pressure_b[row], run.supply_pressure[row], run.return_pressure[row]
    writer.sample(stamp, Measurement(run.position[row], *pressures))
    command = run.voltage[row] if run.command is None else run.command[row]
    dt = None if run.step_time is None else float(run.step_time[row])
    if run.reference_position is None or (dt is not None and math.isnan(dt)):
        writer.command(stamp, command)
    else:
        position = run.reference_position[row]
        velocity, acceleration = (
            np.zeros_like(position) if values is None else values[row]
            for values in (run.reference_velocity, run.reference_acceleration)
        )
        writer.step(stamp, Reference(position, velocity, acceleration), command, dt)
    if run.command is not None and not np.array_equal(command, run.voltage[row]):
        writer.applied(stamp, run.voltage[row])
    if run.true_position is not None:
        writer.truth(
            stamp, run.true_position[row], None if run.tool_deflection is None else run.tool_deflection[row]
        )


def _by_stamp(signals: dict[str, tuple[Array, Array]]) -> list[tuple[int, dict[str, float]]]:
    """The messages of the slow signals, latest first."""
    messages: dict[int, dict[str, float]] = {}
    for name, (times, values) in signals.items():
        for stamp, value in zip(_stamps(np.maximum(times, 0.0)), np.asarray(values).tolist(), strict=True):
            messages.setdefault(stamp, {})[name] = value
    return sorted(messages.items(), key=lambda message: -message[0])


def _stamps(times: Array) -> list[int]:
    return np.rint(times * topics.NANOSECONDS).astype(np.int64).tolist()


def _json(content: dict[str, Any]) -> str:
    return json.dumps(content, default=lambda array: array.tolist())
