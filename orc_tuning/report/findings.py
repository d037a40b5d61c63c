"""What went wrong in a run, in plain words, each with the setting to look at."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from orc_bags.messages import Flags
from orc_bags.run import Run
from orc_description.machine import Machine
from orc_description.parts import Joint
from orc_description.signals import Array
from orc_tuning.report.oscillation import Oscillation, find_limit_cycle, find_ringing, measure_swings

SATURATED = 0.98  # of the voltage limit
CHATTER = 10.0  # valve travel within one second, in voltage limits
SMALLEST_OSCILLATION = np.radians(0.02)
TOOL_RIPPLE = 2e-3  # m; what a travelling joint may shake the tool by
LARGEST_RIPPLE = np.radians(0.25)  # also of a joint that barely moves the tool
HUNTING = 1.5  # Hz; a slower cycle comes from adaptation and stiction, a faster one from feedback
CAVITATION = 5e4  # Pa below the return line, five times the usual sensor noise
SAGGING = 0.8  # of the URDF's supply pressure
STEADY_ERROR = np.radians(0.1)
SETTLING = 0.8  # s that a joint is given after its reference stops
BRIEF = 0.05  # s; what lasts less in all is not worth a finding

# The gains behind each kind of finding, by law. `{}` is the joint.
_ORC_GAINS = {
    "saturation": ("joints.{}.catch_up_acceleration", "joints.{}.position_gain"),
    "chatter": ("joints.{}.filter_bandwidth", "joints.{}.force_gain", "joints.{}.reversal_threshold"),
    "limit cycle": ("joints.{}.position_gain", "joints.{}.velocity_gain", "joints.{}.force_gain"),
    "hunting": ("joints.{}.rest_band", "adaptation.valve", "adaptation.actuator_bias"),
    "steady error": ("joints.{}.position_gain", "adaptation.valve", "joints.{}.rest_band"),
}
_GAINS: dict[str, Mapping[str, tuple[str, ...]]] = {
    "pd": dict.fromkeys(_ORC_GAINS, ("joints.{}.proportional",))
    | {"chatter": ("joints.{}.derivative", "joints.{}.filter_bandwidth")},
    "adsc": dict.fromkeys(_ORC_GAINS, ("joints.{}.position_gain", "joints.{}.speed_gain"))
    | {"chatter": ("joints.{}.filter_bandwidth", "joints.{}.force_gain")},
    "conventional": dict.fromkeys(_ORC_GAINS, ("joints.{}.position_gain", "joints.{}.force_gain")),
}


@dataclass(frozen=True)
class Finding:
    kind: str
    joint: str | None
    time: float  # s, where to look
    text: str
    advice: str
    settings: tuple[str, ...]


def find_problems(machine: Machine, run: Run) -> list[Finding]:
    findings = list(_loop_findings(run))
    if len(run.time) < 2:
        return findings
    interval = float(np.median(np.diff(run.time[:10_000])))
    findings += _supply_findings(machine, run, interval)
    pose = np.nan_to_num(run.position[len(run.time) // 2], posinf=0.0, neginf=0.0)
    reaches = np.linalg.norm(machine.jacobian(pose)[:3], axis=0)
    for column, joint in enumerate(machine.joints):
        check = _JointCheck(run, column, joint, interval, machine.encoder_counts[column], reaches[column])
        found = (check.saturation(), check.chatter(), check.oscillation(), check.steady_error())
        findings += filter(None, (*found, check.cavitation("a"), check.cavitation("b")))
    return findings


@dataclass(frozen=True)
class _JointCheck:
    run: Run
    column: int
    joint: Joint
    interval: float  # s
    count: float  # of the encoder
    reach: float  # m that the tool moves for each rad

    def saturation(self) -> Finding | None:
        limit = self.joint.valve.voltage_limit
        saturated = np.abs(self.run.voltage[:, self.column]) >= SATURATED * limit
        if (duration := saturated.sum() * self.interval) < BRIEF:
            return None
        return self._finding(
            "saturation",
            saturated,
            f"The valve is at its limit of {limit:g} V for {duration:.2f} s.",
            "Give the move a longer `duration`. If the joint was catching up or swinging, lower these gains.",
        )

    def chatter(self) -> Finding | None:
        second = max(round(1 / self.interval), 1)
        steps = np.abs(np.diff(self.run.voltage[:, self.column]))
        travel = np.add.reduceat(steps, np.arange(0, len(steps), second))
        excessive = travel > CHATTER * self.joint.valve.voltage_limit
        if not excessive.any():
            return None
        return self._finding(
            "chatter",
            int(travel.argmax()) * second,
            f"The valve travels up to {travel.max():.0f} V a second, and too far in {excessive.sum()} of "
            f"{len(travel)} seconds. That wears the spool.",
            "Let less noise through: lower the filter's bandwidth first, then the gain.",
        )

    def oscillation(self) -> Finding | None:
        reference = self.run.reference_position
        smallest = max(SMALLEST_OSCILLATION, 4 * self.count)
        wanted = None if reference is None else reference[:, self.column]
        swings = measure_swings(self.run.time, self.run.position[:, self.column], wanted)
        found = find_limit_cycle(
            swings,
            smallest,
            TOOL_RIPPLE / max(self.reach, TOOL_RIPPLE / LARGEST_RIPPLE),
            HUNTING if reference is None else 0.0,  # a slow one may well have been asked for
        )
        if found is None:
            return self._ringing(find_ringing(swings, smallest))
        slow = found.frequency < HUNTING
        return self._finding(
            "limit cycle",
            int(np.searchsorted(self.run.time, found.time)),
            f"The joint keeps swinging by {self._shown(found.amplitude)} at {found.frequency:.1f} Hz."
            + (" No reference was recorded, so this may be intended." if reference is None else ""),
            "Unless the load was swinging, it hunts around its target: widen the band or adapt more slowly."
            if slow
            else "If a lower `scale` calms it, lower these gains. If not, it may be stick-slip.",
            "hunting" if slow else None,
        )

    def steady_error(self) -> Finding | None:
        if self.run.reference_position is None:
            return None
        reference = self.run.reference_position[:, self.column]
        error = self.run.position[:, self.column] - reference
        # Still, and off to one side, since the start of the wait.
        changed = (np.diff(reference, prepend=np.nan) != 0) | (np.abs(error) < STEADY_ERROR)
        stuck = self.run.time - np.maximum.accumulate(np.where(changed, self.run.time, -np.inf)) > SETTLING
        if not stuck.any():
            return None
        return self._finding(
            "steady error",
            stuck,
            f"At rest the joint stays up to {self._shown(np.abs(error[stuck]).max())} off its target.",
            "The deadzone may be wider than the URDF says: run `orc identify`, or raise the gain.",
        )

    def cavitation(self, side: str) -> Finding | None:
        pressure = (self.run.pressure_a if side == "a" else self.run.pressure_b)[:, self.column]
        empty = pressure < np.minimum(self.run.return_pressure - CAVITATION, CAVITATION)
        if (duration := empty.sum() * self.interval) < BRIEF:
            return None
        return Finding(
            "cavitation",
            self.joint.name,
            float(self.run.time[empty.argmax()]),
            f"Chamber {side} falls to {pressure.min() / 1e5:.2g} bar for {duration:.2f} s.",
            "The load outruns the oil: lower it more slowly, or raise the back pressure on the machine. "
            "If the joint stood still, check the sensor's zero.",
            ("duration", "return_pressure"),
        )

    def _ringing(self, found: Oscillation | None) -> Finding | None:
        if found is None:
            return None
        return self._finding(
            "ringing",
            int(np.searchsorted(self.run.time, found.time)),
            f"The joint rings by up to {self._shown(found.amplitude)} at {found.frequency:.0f} Hz, for "
            f"{found.duration:.1f} s in all.",
            "If a lower `scale` calms it, lower these gains. If not, a seal that sticks and slips or a jerky "
            "move excites a resonance; `orc identify` names those of the structure and the hoses.",
            "limit cycle",
        )

    def _shown(self, size: float) -> str:
        return f"{self.joint.shown_in[1] * size:.2g}{' mm' if self.joint.slide else '°'}"

    def _finding(
        self, kind: str, where: Flags | int, text: str, advice: str, cause: str | None = None
    ) -> Finding:
        row = where if isinstance(where, int) else where.argmax()
        gains = _GAINS.get(self.run.law or "orc", _ORC_GAINS)[cause or kind]
        settings = tuple(gain.format(self.joint.name) for gain in gains)
        return Finding(kind, self.joint.name, float(self.run.time[row]), text, advice, settings)


def _supply_findings(machine: Machine, run: Run, interval: float) -> Iterator[Finding]:
    nominal = machine.oil.load_sensing_margin / 2 or machine.oil.supply_pressure
    low = (run.supply_pressure < SAGGING * nominal) & run.voltage.any(axis=1)
    if low.sum() * interval >= BRIEF:
        yield Finding(
            "low supply",
            None,
            float(run.time[low.argmax()]),
            f"The supply falls to {run.supply_pressure[low].min() / 1e5:.0f} bar while valves are open; "
            f"the URDF says {(machine.oil.load_sensing_margin or nominal) / 1e5:.0f} bar.",
            "If it sags only at speed, the pump is at its limit: slow down. Else correct the URDF.",
            ("duration", "supply_pressure"),
        )


def _loop_findings(run: Run) -> Iterator[Finding]:
    if run.fault:
        row = next((event.row for event in run.events if event.kind == "fault"), len(run.time))
        advice = "Remove the cause, then reset and arm. The supervisor's thresholds are in the limits file."
        yield Finding(
            "stop", None, float(run.time[min(row, len(run.time) - 1)]), run.fault, advice, ("limits",)
        )
    times, totals = run.timing.get("overruns", _NO_SIGNAL)
    if len(totals) and (count := totals[-1] - totals[0]) > 0.001 * len(run.time):
        yield Finding(
            "overruns",
            None,
            float(times[np.argmax(totals > totals[0])]),
            f"{count:.0f} of {len(run.time)} cycles took longer than their period.",
            "Use the composed loop, and give it a real-time priority and a core of its own.",
            ("loop", "priority", "cpu"),
        )


_NO_SIGNAL: tuple[Array, Array] = (np.empty(0), np.empty(0))
