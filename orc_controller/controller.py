"""The controller: one sample and one reference in, valve voltages out."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from orc_controller.baseline_engine import BaselineEngine
from orc_controller.engine import Engine, Snapshot
from orc_controller.faults import describe_fault
from orc_controller.gains import Gains, GainsSource, OrcGains, load_gains
from orc_controller.orc_engine import OrcEngine
from orc_controller.tool.contact import Contact
from orc_controller.tool.scale import LoadSample
from orc_controller.tool.shift import Shift
from orc_description.errors import InputError
from orc_description.machine import Machine
from orc_description.signals import Array, Measurement, Reference

_BLEND_STEPS = 250  # over which new gains come in
_OPTIONAL_ESTIMATES = ("curve", "seals", "holding")  # those saved by earlier releases lack them


class Controller:
    """Runs `law` on `machine`. `gains` is a file, a mapping, Gains or "rigid", and overrides the defaults.

    Everything is compiled when the constructor returns. The same inputs always give the same voltages.
    """

    _gains: Gains
    _learned: Snapshot
    _start_estimates: Snapshot
    _nominal: Snapshot
    _fresh_records: list[tuple[Any, Any]]  # each array of records as bytes, and its bytes before any step
    _blend: list[tuple[Array, Array]]  # the gains in force, and those that they are moving to
    _taken: Mapping[str, Any] | None  # the values of `take_gains`, until somebody asks for `gains`

    def __init__(self, machine: Machine, law: str = "orc", gains: GainsSource = None) -> None:
        self.machine = machine
        self.law = law
        self.fault: str | None = None
        self.contact: Contact | None = None
        self.damps_sway = bool(machine.sway_sensors)  # may be switched off
        self.shifts_reference = True  # not in a replay, whose references are shifted already
        self.tracked: Reference | None = None  # the last step's reference, if contact or sway has shifted it
        self._build(load_gains(machine, law, gains))

    def step(self, measurement: Measurement, reference: Reference, dt: float) -> Array:
        """The voltages that answer this sample, `dt` seconds after the last. Zeros once `fault` is set."""
        if self.fault is not None:
            return np.zeros_like(self._voltage)
        if self._blend_steps:
            self._blend_gains()
        if self.contact or self.tracked or measurement.sway is not None:
            reference = self._shifted(measurement, reference, dt)
        try:
            verdict = self._step(
                measurement.position,
                measurement.pressure_a,
                measurement.pressure_b,
                measurement.supply_pressure,
                measurement.return_pressure,
                reference.position,
                reference.velocity,
                reference.acceleration,
                dt,
            )
        except (TypeError, ValueError, OverflowError):  # not plain float64 arrays
            return self._step_converted(measurement, reference, dt)
        return self._judged(verdict, measurement, reference, dt) if verdict else self._voltage.copy()

    def reset(self, keep_estimates: bool = False) -> None:
        """Clear the fault; the next step starts afresh from its measurement.

        What was learnt goes back to the nominal or the restored values, unless `keep_estimates`.
        """
        estimates = self.snapshot() if keep_estimates and self.fault is None else self._start_estimates
        for records, fresh in self._fresh_records:
            records[...] = fresh
        self._write_estimates(estimates)
        self._aim_gains(self._gain_values)
        self.fault = self.contact = self.tracked = None
        if self._shift:
            self._shift.reset()

    def set_contact(self, contact: Contact | None) -> None:
        """Press with the tool from the next step on. After None, it returns to its reference."""
        if contact is not None and not isinstance(contact, Contact):
            raise InputError(f"expected a Contact or None, got {contact!r:.80}")
        if contact or self.contact:
            self._require_touch().press(contact)
            self.contact, self._engine.law["pressing"] = contact, contact is not None

    @property
    def tool_force(self) -> Array:
        """On the tool in base_link, in N, from the pressures. It is zero at the start."""
        return self.feel(self._engine.joints["required_rate"])[0]

    def feel(self, rates: Array) -> Array:
        """`tool_force`, and the tool's velocity for these joint speeds."""
        return self._require_touch().feel(self._engine.joints["angle"], rates)

    def zero_force(self) -> None:
        """Take the present force on the tool for zero."""
        self._require_touch()
        self._engine.law["taring"] = True

    @property
    def feels(self) -> bool:
        """Whether this law knows the force on the tool. Only the default one does."""
        return self._shift is not None

    @property
    def load_sample(self) -> LoadSample:
        """What a Scale needs of the last step."""
        self._require_touch()
        joints = self._engine.joints
        motion = (joints[name].copy() for name in ("angle", "required_rate", "required_acceleration"))
        return LoadSample(*motion, joints["touch"]["surplus"]["value"].copy())  # type: ignore[call-arg]

    @property
    def gains(self) -> Gains:
        if self._taken is not None:
            self._gains, self._taken = self._gains.with_values(self._taken), None
        return self._gains

    def set_gains(self, gains: GainsSource) -> None:
        """Change gains without a bump. A mapping changes only what it names; a bad value changes nothing."""
        gains = load_gains(self.machine, self.law, gains, base=self.gains)
        if same_structure(gains, self._gains):
            self._gains = gains
            self._aim_gains(gain_values(self.machine, gains))
        elif self._started[0]:
            raise InputError("gains: parts and node counts can change only while the controller is stopped")
        else:
            self._rebuild(gains)

    def take_gains(self, values: Array, flat: Mapping[str, Any]) -> None:
        """`set_gains` for a control cycle, from the `gain_values` and `flat()` of checked gains."""
        self._aim_gains(values)
        self._taken = flat

    @property
    def required_force(self) -> Array:
        """f_pr of each piston at the last step, N."""
        return self._engine.joints["required_force"].copy()

    @property
    def piston_force(self) -> Array:
        """f_p of each piston at the last step, N, from the pressures."""
        return self._engine.joints["piston_force"].copy()

    @property
    def is_ringing(self) -> bool:
        return bool(self._guard_has_acted[0])

    @property
    def ringing(self) -> dict[str, float]:
        """The joints whose gains the ringing guard has lowered, each with the frequency in Hz that it saw.

        They stay lowered until `reset` or `set_gains`.
        """
        return self._engine.ringing()

    def estimates(self) -> dict[str, float]:
        """What has been learnt, by names such as `lift/deadzone_positive`."""
        return self._engine.estimates()

    def snapshot(self) -> Snapshot:
        """A copy of the whole learned state."""
        return {name: view.copy() for name, view in self._learned.items()}

    def restore(self, snapshot: Mapping[str, ArrayLike]) -> None:
        """Start from a learned state, now and after every `reset`."""
        shapes = {name: view.shape for name, view in self._learned.items()}
        snapshot = {name: self._nominal[name] for name in _OPTIONAL_ESTIMATES if name in shapes} | dict(
            snapshot
        )
        if {name: np.shape(values) for name, values in snapshot.items()} != shapes:
            raise InputError(
                f"these estimates are not of the law {self.law!r} with these numbers of RBF nodes"
            )
        self._start_estimates = {name: np.array(values, dtype=float) for name, values in snapshot.items()}
        self.reset()

    def _build(self, gains: Gains) -> None:
        engine = _engine_for(self.machine, gains)
        engine.compile()
        self._engine, self._gains = engine, gains
        self._step, self._voltage, self._learned = engine.step, engine.voltage, engine.learned()
        self._fresh_records = [(raw, raw.copy()) for raw in (each.view(np.uint8) for each in engine.records)]
        self._start_estimates, self._nominal = self.snapshot(), self.snapshot()
        self._guard_has_acted = engine.law["ringing"] if isinstance(gains, OrcGains) else np.zeros(1, bool)
        damped = isinstance(gains, OrcGains) and gains.parts.pressure_damping
        self._shift = Shift(self.machine, engine.joints["touch"]) if damped else None
        self.contact = self.tracked = None
        self._started = engine.law["check"]["started"]
        self._gain_values, self._taken, self._blend_steps = _flatten(engine), None, 0
        self._gain_targets, views = self._gain_values.copy(), engine.gain_views()
        targets = np.split(self._gain_targets, np.cumsum([view.size for view in views])[:-1])
        self._blend = [
            (view, target.reshape(view.shape)) for view, target in zip(views, targets, strict=True)
        ]

    def _aim_gains(self, values: Array) -> None:
        self._gain_targets[:] = self._gain_values = values
        self._engine.release_guard()
        self._blend_steps = _BLEND_STEPS if self._started[0] else 0
        if not self._blend_steps:
            for view, target in self._blend:
                view[...] = target

    def _rebuild(self, gains: Gains) -> None:
        """Build for another structure, and carry over the starting estimates that still fit."""
        before = self._start_estimates
        self._build(gains)
        self._start_estimates |= {
            name: values for name, values in before.items() if values.shape == self._learned[name].shape
        }
        self._write_estimates(self._start_estimates)

    def _write_estimates(self, estimates: Snapshot) -> None:
        for name, view in self._learned.items():
            view[...] = estimates[name]

    def _blend_gains(self) -> None:
        if self.is_ringing:  # what the guard has lowered stays low
            in_force, target = self._blend[-1]
            lowered = self._engine.joints["watch"]["steps"] > 0
            target[lowered] = in_force[lowered]
        for view, target in self._blend:
            view[...] = target + (view - target) * (1.0 - 1.0 / self._blend_steps)
        self._blend_steps -= 1

    def _require_touch(self) -> Shift:
        if self._shift is None:
            raise InputError("the force on the tool needs the law `orc` with its default preset")
        return self._shift

    def _shifted(self, measurement: Measurement, reference: Reference, dt: float) -> Reference:
        if not (self._shift and self.shifts_reference):
            return reference
        try:
            shifted = self._shift.apply(reference, dt, measurement if self.damps_sway else None)
        except (TypeError, ValueError, OverflowError):  # the law names what is wrong
            return reference
        self.tracked = shifted if self._shift.moved else None
        return self.tracked or reference

    def _judged(self, verdict: int, measurement: Measurement, reference: Reference, dt: float) -> Array:
        if not verdict:
            return self._voltage.copy()
        joint = int(self._engine.law["check"]["fault_joint"][0])
        return self._stop(describe_fault(verdict, self.machine, joint, measurement, reference, dt))

    def _step_converted(self, measurement: Measurement, reference: Reference, dt: float) -> Array:
        try:
            measurement = Measurement(
                _vector(measurement.position),
                _vector(measurement.pressure_a),
                _vector(measurement.pressure_b),
                float(measurement.supply_pressure),
                float(measurement.return_pressure),
            )
            reference = Reference(
                *map(_vector, (reference.position, reference.velocity, reference.acceleration))
            )
            dt = float(dt)
        except (TypeError, ValueError, OverflowError) as error:
            return self._stop(f"the measurement, the reference or the period is not numbers: {error}")
        sample = measurement.position, measurement.pressure_a, measurement.pressure_b
        lines, motion = (
            (measurement.supply_pressure, measurement.return_pressure),
            (reference.position, reference.velocity, reference.acceleration),
        )
        return self._judged(self._step(*sample, *lines, *motion, dt), measurement, reference, dt)

    def _stop(self, reason: str) -> Array:
        self.fault = reason
        return np.zeros_like(self._voltage)


def _vector(values: Any) -> Array:
    return np.array(values, dtype=float).ravel()


def same_structure(one: Gains, other: Gains) -> bool:
    """Whether a running controller can change from one to the other."""
    names = ("parts", "body_nodes", "actuator_nodes") if isinstance(one, OrcGains) else ()
    return all(getattr(one, name) == getattr(other, name) for name in names)


def gain_values(machine: Machine, gains: Gains) -> Array:
    """The gains as the law's records hold them. Compiles nothing."""
    return _flatten(_engine_for(machine, gains))


def _engine_for(machine: Machine, gains: Gains) -> Engine:
    engine = OrcEngine(machine, gains) if isinstance(gains, OrcGains) else BaselineEngine(machine, gains)
    engine.write_gains(gains)
    return engine


def _flatten(engine: Engine) -> Array:
    return np.concatenate([view.ravel() for view in engine.gain_views()])
