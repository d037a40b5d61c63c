"""Writes the rows of the rings, and the events between them, to one bag."""

import math
from typing import Any

import numpy as np

from orc_bags import RunWriter
from orc_bags.folder import BagFolder
from orc_description.machine import Machine
from orc_description.signals import Measurement, Reference
from orc_runtime import states
from orc_runtime.rings import Rows
from orc_runtime.states import Event

TIMING_CYCLES = 100  # in each message of the loop's timing
PERIODIC_EVENTS = ("estimates", "message", states.CHANNELS)  # many, and none that a replay needs


class BagWriter:
    def __init__(
        self,
        folder: BagFolder,
        machine: Machine,
        first_stamp: int | None = None,
        cycles: int = 0,
        **details: Any,
    ) -> None:
        """`first_stamp` and `cycles` are those of a bag that is being continued."""
        self._machine = machine
        self._writer = RunWriter(
            folder,
            machine.joint_names,
            urdf=machine.urdf,
            passive_names=machine.passive_joint_names,
            **details,
        )
        self.first_stamp = first_stamp  # of the first sample
        self._timings: Rows | None = None
        self._cycles = cycles

    @property
    def unwritten_timings(self) -> int:
        return 0 if self._timings is None else len(self._timings)

    def samples(self, rows: Rows) -> None:
        rows = rows[~np.char.endswith(rows["state"], states.PAUSED.encode())]
        if not len(rows):
            return
        writer, passive = self._writer, self._machine.passive_positions(rows["position"])
        names = ("position", "pressure_a", "pressure_b", "supply_pressure", "return_pressure")
        measurements = map(Measurement, *(rows[name] for name in names))
        stamps = rows["stamp"].tolist()
        for stamp, measurement, others, truth, deflection in zip(
            stamps, measurements, passive, rows["true_position"], rows["tool_deflection"], strict=True
        ):
            writer.sample(stamp, measurement, others)
            if not math.isnan(truth[0]):
                writer.truth(stamp, truth, deflection)
        if self.first_stamp is None:
            self.first_stamp = stamps[0]

    def steps(self, rows: Rows) -> None:
        references = map(Reference, rows["position"], rows["velocity"], rows["acceleration"])
        columns = rows["stamp"].tolist(), references, rows["voltage"], rows["period"].tolist()
        for stamp, reference, voltage, period in zip(*columns, strict=True):
            if math.isnan(period):
                self._writer.command(stamp, voltage)
            else:
                self._writer.step(stamp, reference, voltage, period)

    def outputs(self, rows: Rows) -> None:
        changed = (rows["asked"] & (rows["age"] != 0)) | (rows["voltage"] != rows["command"]).any(axis=1)
        for row in rows[changed]:
            self._writer.applied(int(row["stamp"]), row["voltage"])
        for row in rows[~rows["asked"]]:
            self._writer.command(int(row["stamp"]), row["command"])

    def timings(self, rows: Rows) -> None:
        rows = rows if self._timings is None else np.concatenate([self._timings, rows])
        while len(rows) >= TIMING_CYCLES:
            part, rows = rows[:TIMING_CYCLES], rows[TIMING_CYCLES:]
            self._cycles += TIMING_CYCLES
            timing = {
                "period_max": part["interval"].max(),
                "work_median": np.median(part["work"]),
                "work_max": part["work"].max(),
                "cycles": self._cycles,
                "overruns": part["overruns"][-1],
                "missed": part["missed"][-1],
            }
            self._writer.timing(int(part["stamp"][-1]), timing)
        self._timings = rows

    def event(self, event: Event) -> None:
        stamp = max(event.stamp, self.first_stamp or 0)
        if event.kind == "estimates":
            self._writer.estimates(stamp, event.details)
        elif event.kind == states.CHANNELS:
            self._writer.channels(stamp, event.details)
        elif event.kind == "message":
            self._writer.serialised(stamp, **event.details)
        else:
            self._writer.event(stamp, event.kind, **event.details)

    def split(self, keep: float) -> None:
        self._writer.split(keep)

    def close(self) -> None:
        self._writer.close()
