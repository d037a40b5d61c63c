"""The cables between the crane and the terminals, and their faults."""

import math
from collections.abc import Sequence

from orc_description.machine import Machine
from orc_description.signals import Measurement
from orc_hardware.ethercat.channels import Signal
from orc_hardware.ethercat.layout import BusLayout
from orc_hardware.virtual_bus.faults import Fault, flag_targets
from orc_hardware.virtual_bus.sensors import Inclinometers, Sensor, length_of
from orc_hardware.virtual_bus.terminal import Terminal
from orc_hardware.virtual_bus.valves import Valve, raw_of

ANGLE_JUMP, PRESSURE_JUMP, ENCODER_OFFSET, CARRIER_TILT = 0.2, 5e6, 0.3, 0.05  # rad, Pa, rad, rad


class Wiring:
    def __init__(self, machine: Machine, bus: BusLayout) -> None:
        self._bus, encoders = bus, list(bus.encoders.values())
        lengths = {n: length_of(machine, n, each) for n, each in enumerate(encoders)}
        self._lengths = {n: length for n, length in lengths.items() if length}
        self._inclined = [n for n, each in enumerate(encoders) if each.is_inclinometer]
        self._inclinometers = Inclinometers(machine, self._inclined) if self._inclined else None
        self._lines = [each.name for each in bus.pressures[2 * len(encoders) :]]
        beyond = [
            (joint.cylinder.stroke if n in self._lengths else joint.span[1]) + 0.2
            for n, joint in enumerate(machine.joints)
        ]
        beyond += [1.2 * machine.sensors.pressure_range] * len(bus.pressures)
        beyond += [3.0] * (len(bus.sway) + bool(bus.carrier)) + [1e9] * len(bus.extras)
        self._sensors = {each.name: Sensor(each, n, beyond[n]) for n, each in enumerate(bus.sensors)}
        self._valves = [Valve(each, machine.sensors.sample_time) for each in bus.valves.values()]
        self._outputs = [output for valve in self._valves for output in valve.outputs]
        self._enables = [bus.valve_enable, *bus.more_enables] if bus.valve_enable else []
        self.set_faults([])

    def set_faults(self, faults: Sequence[Fault]) -> None:
        for sensor in self._sensors.values():
            sensor.repair()
        self.emergency_stop = any(fault.kind == "emergency_stop" for fault in faults)
        self._extras, self._tilt = {each.name: _usual_value(each) for each in self._bus.extras}, 0.0
        self._raised = [flag_targets(self._bus)[str(f.target)] for f in faults if f.kind == "raised_flag"]
        for name, valve in zip(self._bus.valves, self._valves, strict=True):
            valve.outputs[0].broken = any((f.kind, f.target) == ("broken_coil", name) for f in faults)
        for fault in faults:
            if fault.kind == "changed_channel":
                self._extras[str(fault.target)] = fault.value_or(0.0)
            elif fault.kind == "tilted_carrier":
                self._tilt = fault.value_or(CARRIER_TILT)
            elif fault.kind == "swapped_pressure_lines":
                a, b = (self._sensors[f"{fault.target}/pressure_{side}"] for side in "ab")
                a.source, b.source = b.source, a.source
            elif fault.kind == "reversed_encoder":
                self._sensors[f"{fault.target}/position"].sign = -1.0
            elif fault.kind == "encoder_offset":
                self._sensors[f"{fault.target}/position"].shift += fault.value_or(ENCODER_OFFSET)
            elif fault.target in self._sensors:
                _break_sensor(fault, self._sensors[fault.target])

    def sense(self, sample: Measurement, terminals: Sequence[Terminal]) -> None:
        values, inputs = self._measured(sample), [0] * len(terminals)
        for sensor in self._sensors.values():
            inputs[sensor.position] |= sensor.bits(values)
        for output in self._outputs:
            inputs[output.signal.channel.slave.position] |= output.flags
        for flag in self._raised:
            inputs[flag.slave.position] |= 1 << flag.bit
        if (stop := self._bus.emergency_stop) and (wire := self._bus.settings.emergency_stop):
            inputs[stop.slave.position] |= (self.emergency_stop == (wire.stop_level == "high")) << stop.bit
        for terminal, bits in zip(terminals, inputs, strict=True):
            terminal.inputs = bits

    def voltages(self, terminals: Sequence[Terminal]) -> list[float]:
        """Call it once a cycle: a coil's current takes time."""
        return [valve.step(terminals, self._extras) for valve in self._valves]

    def enable(self, terminals: Sequence[Terminal]) -> bool:
        """The emergency stop is hard-wired in series with every enable."""
        return not self.emergency_stop and all(raw_of(each, terminals) for each in self._enables)

    def heartbeat(self, terminals: Sequence[Terminal]) -> bool:
        return self._bus.heartbeat is not None and bool(raw_of(self._bus.heartbeat, terminals))

    def _measured(self, sample: Measurement) -> list[float]:
        """In the order of the bus's sensors."""
        values, carrier = sample.position.tolist(), []
        for index, length in self._lengths.items():
            values[index] = float(length(sample.position[index]))
        if self._inclinometers:
            *angles, tilt = self._inclinometers.read(sample.position, self._tilt).tolist()
            carrier = [tilt] if self._bus.carrier else []
            for index, angle in zip(self._inclined, angles, strict=True):
                values[index] = angle
        lines = {"supply": sample.supply_pressure, "return": sample.return_pressure}
        values += sample.pressure_a.tolist() + sample.pressure_b.tolist()
        values += [float(lines[name]) for name in self._lines]
        values += [] if sample.sway is None else sample.sway.tolist()
        return [*values, *carrier, *self._extras.values()]


def _usual_value(extra: Signal) -> float:
    """The middle of what lies both within its limits and within its terminal's range."""
    low, high = sorted(extra.gain * raw + extra.bias for raw in extra.channel.raw_limits)
    low, high = max(low, extra.limits[0]), min(high, extra.limits[1])
    return (low + high) / 2 if math.isfinite(high - low) and high - low < 1e12 else min(max(0.0, low), high)


def _break_sensor(fault: Fault, sensor: Sensor) -> None:
    if fault.kind == "broken_wire":
        sensor.broken = True
    elif fault.kind == "frozen_sensor":
        sensor.stuck = sensor.value
    elif fault.kind == "jumping_sensor":
        sensor.shift += fault.value_or(
            ANGLE_JUMP if str(fault.target).endswith("/position") else PRESSURE_JUMP
        )
    elif fault.kind == "out_of_range_sensor":
        sensor.stuck = fault.value_or(sensor.beyond_range)
