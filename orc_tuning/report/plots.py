"""Which plots a report has, and what each run draws in them."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from orc_bags.run import Run
from orc_description.machine import Machine
from orc_description.signals import Array
from orc_tuning.metrics import ToolErrors
from orc_tuning.report.decimation import break_at, decimate
from orc_tuning.report.response import frequency_response

BUCKETS = 2500  # a trace has at most twice as many points
SLOW_BUCKETS = 300
MAX_SLOW_SIGNALS = 400
MAX_GAPS = 500  # drawn as breaks; the longest ones
COLOURS = ("#1d63c4", "#e07b00", "#23865a", "#c2304a", "#7a4fc0", "#0d9aa8", "#8a5a36", "#d25fb0")
_DASHES = ("solid", "dot", "dash", "dashdot", "longdash", "longdashdot")
_TOTALS = ("cycles", "overruns", "missed")
_DEGREES, _BAR = 180 / np.pi, 1e-5

# By the page's anchor: the heading and a line under it.
SECTIONS = {
    "tracking": ("Tracking", "Drag across a plot to zoom them all. Thinned lines keep every peak."),
    "response": (
        "Frequency response",
        "Following is the angle over its reference; valve is the speed in rad/s for each volt. Only "
        "frequencies that the run excites are drawn, so record a sweep, as in the task excitation.",
    ),
    "forces": ("Forces", "On each piston, from its two chamber pressures."),
    "pressures": ("Pressures", "Chamber a extends the piston."),
    "voltages": ("Voltages", "As sent to the valves."),
    "estimates": ("Estimates", "What the controller learnt as it ran, in SI units."),
    "channels": ("Extra channels", "Each in the unit that the bus file gives it."),
    "timing": ("Loop timing", "The interval between samples, and what the loop measured of itself."),
}


@dataclass
class Trace:
    run: int
    label: str
    times: Array  # s, or Hz in a frequency response
    values: Array


@dataclass
class Plot:
    section: str
    title: str
    unit: str
    wide: bool = False
    of_one_run: bool = False  # a joint to each colour leaves none to tell runs apart
    traces: list[Trace] = field(default_factory=list)

    def heading(self, run_names: list[str]) -> str:
        named = self.of_one_run and len(run_names) > 1
        return f"{self.title}: {run_names[self.traces[0].run]}" if named else self.title

    def styled(self, run_names: list[str]) -> Iterator[tuple[Trace, str, str, str]]:
        """Each trace with its name, colour and dash. Colour tells runs apart, or else signals."""
        labels = list(dict.fromkeys(trace.label for trace in self.traces))
        for trace in self.traces:
            place = labels.index(trace.label)
            if len(run_names) == 1 or self.of_one_run:
                dash = "dot" if trace.label == "reference" else "solid"
                yield trace, trace.label or self.title, COLOURS[place % len(COLOURS)], dash
            else:
                name = f"{run_names[trace.run][-24:]} {trace.label}".strip()
                yield trace, name, COLOURS[trace.run % len(COLOURS)], _DASHES[place % len(_DASHES)]


class Plots:
    """Collects thinned traces run by run, so that only one run need be in memory."""

    def __init__(self) -> None:
        self.by_title: dict[tuple[str, str, int], Plot] = {}
        self._run = -1

    def add(self, machine: Machine, run: Run, tool: ToolErrors | None) -> None:
        self._run += 1
        self._time = run.time
        steps = np.diff(run.time)
        gaps = np.flatnonzero(steps > 20 * np.median(steps)) if len(steps) else np.empty(0, int)
        gaps = np.sort(gaps[np.argsort(steps[gaps])[-MAX_GAPS:]])
        self._gaps = run.time[gaps] + steps[gaps] / 2
        self._add_tracking(machine, run, tool)
        self._add_responses(run)
        self._line("pressures", "Supply", "bar", run.supply_pressure * _BAR, "supply", wide=True)
        self._line("pressures", "Supply", "bar", run.return_pressure * _BAR, "return")
        for column, joint in enumerate(machine.joints):
            a, b = run.pressure_a[:, column], run.pressure_b[:, column]
            self._line(
                "forces", joint.name, "kN", (joint.cylinder.area_a * a - joint.cylinder.area_b * b) / 1e3
            )
            self._line("pressures", joint.name, "bar", a * _BAR, "a")
            self._line("pressures", joint.name, "bar", b * _BAR, "b")
            self._line("voltages", joint.name, "V", run.voltage[:, column])
            if run.command is not None and not np.array_equal(run.command[:, column], run.voltage[:, column]):
                self._line("voltages", joint.name, "V", run.command[:, column], "before the supervisor")
        self._add_slow_signals(run, steps)

    def in_order(self) -> list[Plot]:
        """As they were first drawn, with the runs' plots of one title next to each other."""
        titles = list(dict.fromkeys(key[:2] for key in self.by_title))
        return [self.by_title[key] for key in sorted(self.by_title, key=lambda key: titles.index(key[:2]))]

    def _add_tracking(self, machine: Machine, run: Run, tool: ToolErrors | None) -> None:
        if tool is not None:
            self._line("tracking", "Tool position error", "mm", tool.position * 1e3)
            self._line("tracking", "Tool orientation error", "degrees", tool.orientation * _DEGREES)
            self._line("tracking", "Desired tool speed", "m/s", tool.desired_speed)
        actual = run.position if run.true_position is None else run.true_position
        if run.reference_position is not None:
            for column, joint in enumerate(machine.joints):
                error, (unit, scale) = actual[:, column] - run.reference_position[:, column], joint.shown_in
                self._line("tracking", f"{joint.name}: error", unit, error * scale)
        for column, joint in enumerate(machine.joints):
            title, (unit, scale) = f"{joint.name}: {'position' if joint.slide else 'angle'}", joint.shown_in
            self._line("tracking", title, unit, run.position[:, column] * scale, "measured")
            if run.reference_position is not None:
                self._line("tracking", title, unit, run.reference_position[:, column] * scale, "reference")

    def _add_responses(self, run: Run) -> None:
        for column, name in enumerate(run.joint_names):
            response = frequency_response(run, column)
            for label, ratio in (("following", response.following), ("valve", response.valve)):
                if not (known := np.isfinite(ratio)).any():
                    continue
                gain, phase = 20 * np.log10(np.abs(ratio)), np.angle(ratio)
                phase[known] = np.unwrap(phase[known])
                self._trace("response", f"{name}: gain", "dB", label, (response.frequency, gain))
                self._trace(
                    "response", f"{name}: phase", "degrees", label, (response.frequency, phase * _DEGREES)
                )

    def _add_slow_signals(self, run: Run, steps: Array) -> None:
        for name, (times, values) in list(run.estimates.items())[:MAX_SLOW_SIGNALS]:
            owner, _, quantity = name.rpartition("/")
            if quantity == "required_force":
                self._trace("forces", owner, "kN", "required", decimate(times, values / 1e3, BUCKETS))
            else:
                self._trace("estimates", quantity, "", owner, decimate(times, values, SLOW_BUCKETS))
        for name, (times, values) in list(run.channels.items())[:MAX_SLOW_SIGNALS]:
            self._trace("channels", name, "", "", decimate(times, values, SLOW_BUCKETS))
        self._trace(
            "timing", "Sample interval", "ms", "", decimate(run.time[1:], np.round(steps * 1e3, 6), BUCKETS)
        )
        for name, (times, values) in list(run.timing.items())[:MAX_SLOW_SIGNALS]:
            if name in _TOTALS[1:]:
                self._trace("timing", "Late cycles", "so far", name, decimate(times, values, SLOW_BUCKETS))
            elif name not in _TOTALS:
                group, _, statistic = name.rpartition("_") if "_" in name else (name, "", "")
                self._trace("timing", group, "ms", statistic, decimate(times, values * 1e3, SLOW_BUCKETS))

    def _line(
        self, section: str, title: str, unit: str, values: Array, label: str = "", wide: bool = False
    ) -> None:
        self._trace(
            section, title, unit, label, break_at(*decimate(self._time, values, BUCKETS), self._gaps), wide
        )

    def _trace(
        self, section: str, title: str, unit: str, label: str, points: tuple[Array, Array], wide: bool = False
    ) -> None:
        alone = section == "estimates"
        key = (section, title, self._run if alone else 0)
        plot = self.by_title.setdefault(key, Plot(section, title, unit, wide, alone))
        plot.traces.append(Trace(self._run, label, *(np.array(array) for array in points)))
