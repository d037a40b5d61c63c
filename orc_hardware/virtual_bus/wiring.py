"""The sensors and cables between the crane and the terminals. Shares no conversion with the master."""

from collections.abc import Sequence

from orc_description.machine import Machine
from orc_description.signals import Measurement
from orc_hardware.ethercat.channels import Channel, Signal
from orc_hardware.ethercat.layout import BusLayout
from orc_hardware.ethercat.slave_file import raw_range
from orc_hardware.virtual_bus.faults import Fault
from orc_hardware.virtual_bus.terminal import Terminal

ANGLE_JUMP, PRESSURE_JUMP, ENCODER_OFFSET = 0.2, 5e6, 0.3  # rad, Pa, rad


class _Sensor:
    def __init__(self, signal: Signal, source: int, beyond_range: float) -> None:
        channel = signal.channel
        self.position, self.beyond_range, self._own_source = channel.slave.position, beyond_range, source
        self.is_encoder = signal.counts > 0
        self._bit, self._mask, self._counts = channel.bit, (1 << channel.bits) - 1, signal.counts
        self._low, self._high = raw_range(channel.bits, channel.signed)
        # The inverse of: value = direction * scale * (factor * raw + channel.offset) + offset.
        self._slope = 1 / (signal.direction * signal.scale * channel.factor)
        self._intercept = -signal.offset * self._slope - channel.offset / channel.factor
        self._overrange = sum(1 << flag.bit for flag in signal.fault_flags if "overrange" in flag.name)
        others = [1 << flag.bit for flag in signal.fault_flags if "overrange" not in flag.name]
        self._error = others[0] if others else 0
        self.value = 0.0
        self.repair()

    def repair(self) -> None:
        self.source, self.sign, self.shift, self.broken = self._own_source, 1.0, 0.0, False
        self.stuck: float | None = None

    def bits(self, values: list[float]) -> int:
        """Its share of the terminal's inputs."""
        if self.broken:
            return self._error
        self.value = self.sign * values[self.source] + self.shift if self.stuck is None else self.stuck
        raw = round(self._slope * self.value + self._intercept)
        if self._counts:
            return raw % self._counts << self._bit
        if raw > self._high:
            return self._high << self._bit | self._overrange
        return (max(raw, self._low) & self._mask) << self._bit


class Wiring:
    def __init__(self, machine: Machine, bus: BusLayout) -> None:
        self._bus = bus
        beyond = [joint.span[1] + 0.2 for joint in machine.joints]
        beyond += [1.2 * machine.sensors.pressure_range] * len(bus.pressures) + [3.0] * len(bus.sway)
        self._sensors = {each.name: _Sensor(each, n, beyond[n]) for n, each in enumerate(bus.sensors)}
        self._valves = list(bus.valves.values())
        self.emergency_stop = False

    def set_faults(self, faults: Sequence[Fault]) -> None:
        for sensor in self._sensors.values():
            sensor.repair()
        self.emergency_stop = any(fault.kind == "emergency_stop" for fault in faults)
        for fault in faults:
            if fault.target in self._sensors:
                self._break_sensor(fault, self._sensors[fault.target])
            elif fault.kind == "swapped_pressure_lines":
                a, b = (self._sensors[f"{fault.target}/pressure_{side}"] for side in "ab")
                a.source, b.source = b.source, a.source
            elif fault.kind == "reversed_encoder":
                self._sensors[f"{fault.target}/position"].sign = -1.0
            elif fault.kind == "encoder_offset":
                self._sensors[f"{fault.target}/position"].shift += fault.value_or(ENCODER_OFFSET)

    def sense(self, sample: Measurement, terminals: Sequence[Terminal]) -> None:
        values = sample.position.tolist() + sample.pressure_a.tolist() + sample.pressure_b.tolist()
        values += (float(sample.supply_pressure), float(sample.return_pressure))
        values += [] if sample.sway is None else sample.sway.tolist()
        inputs = [0] * len(terminals)
        for sensor in self._sensors.values():
            inputs[sensor.position] |= sensor.bits(values)
        if (stop := self._bus.emergency_stop) and (wire := self._bus.settings.emergency_stop):
            inputs[stop.slave.position] |= (self.emergency_stop == (wire.stop_level == "high")) << stop.bit
        for terminal, bits in zip(terminals, inputs, strict=True):
            terminal.inputs = bits

    def voltages(self, terminals: Sequence[Terminal]) -> list[float]:
        return [
            ((_raw(valve.channel, terminals) - valve.channel.offset) / valve.channel.factor - valve.offset)
            / (valve.direction * valve.scale)
            for valve in self._valves
        ]

    def enable(self, terminals: Sequence[Terminal]) -> bool:
        """The emergency stop is hard-wired into the enable line."""
        wire = self._bus.valve_enable
        return not self.emergency_stop and (wire is None or bool(_raw(wire, terminals)))

    def heartbeat(self, terminals: Sequence[Terminal]) -> bool:
        return self._bus.heartbeat is not None and bool(_raw(self._bus.heartbeat, terminals))

    @staticmethod
    def _break_sensor(fault: Fault, sensor: _Sensor) -> None:
        if fault.kind == "broken_wire":
            sensor.broken = True
        elif fault.kind == "frozen_sensor":
            sensor.stuck = sensor.value
        elif fault.kind == "jumping_sensor":
            sensor.shift += fault.value_or(ANGLE_JUMP if sensor.is_encoder else PRESSURE_JUMP)
        elif fault.kind == "out_of_range_sensor":
            sensor.stuck = fault.value_or(sensor.beyond_range)


def _raw(channel: Channel, terminals: Sequence[Terminal]) -> int:
    raw = terminals[channel.slave.position].outputs >> channel.bit & (1 << channel.bits) - 1
    return raw - (1 << channel.bits) if channel.signed and raw >> channel.bits - 1 else raw
