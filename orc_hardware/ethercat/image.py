"""The process image: the bytes of one frame, and the signals in them."""

from operator import attrgetter
from typing import Any

import numpy as np

from orc_description.errors import RunError
from orc_description.machine import Machine
from orc_description.signals import Array
from orc_hardware.ethercat.channels import Channel, Slave
from orc_hardware.ethercat.conversion import INPUT, OUTPUT, decode_inputs, encode_outputs
from orc_hardware.ethercat.layout import BusLayout
from orc_hardware.ethercat.startup import Placement

_input_of = attrgetter("input")


class _Direction:
    """The inputs or the outputs, as the pieces that pysoem hands over.

    Slaves of less than a byte share one, and pysoem gives each the whole byte in which it starts.
    """

    def __init__(self, placements: list[Placement], devices: list[Any]) -> None:
        self._starts = {placement.slave: placement.bit for placement in placements}
        self._local: dict[int, int] = {}  # byte of the frame -> byte here
        self.pieces: list[tuple[Any, slice]] = []
        for placement in placements:
            first, length, start = placement.bit // 8, max(placement.bits // 8, 1), len(self._local)
            if first not in self._local:
                self._local.update({first + byte: start + byte for byte in range(length)})
                self.pieces.append((devices[placement.slave.position], slice(start, start + length)))
        self.buffer = bytearray(len(self._local))
        self.array = np.frombuffer(self.buffer, np.uint8)

    def bit_of(self, channel: Channel) -> int:
        bit = self._starts[channel.slave] + channel.bit
        if bit // 8 not in self._local or (bit + channel.bits - 1) // 8 not in self._local:
            raise RunError(f"{channel} lies in a byte that pysoem cannot reach; move its slave on the bus")
        return 8 * self._local[bit // 8] + bit % 8

    def set_defaults(self) -> None:
        for slave, start in self._starts.items():
            for placed in slave.description.entries(output=True):
                for number in range(placed.entry.bits if placed.entry.default else 0):
                    byte, shift = divmod(start + placed.bit + number, 8)
                    if byte in self._local:
                        self.buffer[self._local[byte]] |= (
                            int(placed.entry.default or 0) >> number & 1
                        ) << shift


def count_inputs(bus: BusLayout) -> int:
    """The length of `values`: the sensors, the emergency stop, then the fault flags."""
    return len(bus.sensors) + 1 + sum(len(sensor.fault_flags) for sensor in bus.sensors)


class ProcessImage:
    def __init__(
        self, machine: Machine, bus: BusLayout, placements: list[Placement], devices: list[Any], values: Array
    ) -> None:
        self._values = values
        self._in = _Direction([each for each in placements if not each.output], devices)
        self._out = _Direction([each for each in placements if each.output], devices)
        self._out.set_defaults()
        self._input_devices = [device for device, _ in self._in.pieces]
        self._flags = [(sensor, flag) for sensor in bus.sensors for flag in sensor.fault_flags]
        self._sensors, self._frozen_limit = bus.sensors, bus.settings.frozen_frame_limit
        self._first_flag = len(bus.sensors) + 1
        self._inputs, self._outputs = self._input_table(machine, bus), self._output_table(machine, bus)
        # pysoem's expected_wkc undercounts slaves of less than a byte.
        self.working_counter = sum(2 if each.output else 1 for each in placements)
        # Compile now, and have zeros ready for the first frame.
        decode_inputs(self._in.array, self._inputs.copy(), np.zeros_like(values), self._first_flag, 1)
        self.store(np.zeros(len(bus.valves)), False, False)

    def load(self) -> int:
        """Decode the last frame into `values`. Returns how many fault flags are set, or sensors frozen."""
        self._in.buffer[:] = b"".join(map(_input_of, self._input_devices))
        return decode_inputs(self._in.array, self._inputs, self._values, self._first_flag, self._frozen_limit)

    def store(self, voltage: Array, enable: bool, heartbeat: bool) -> bool:
        """Encode the next frame. If a voltage is not finite, stores zeros and returns False."""
        finite = encode_outputs(self._out.array, self._outputs, voltage, enable, heartbeat)
        data = bytes(self._out.buffer)
        for device, piece in self._out.pieces:
            device.output = data[piece]  # an unchecked copy; the pieces have the verified sizes
        return finite

    def raised_flags(self) -> str:
        faults = [
            f"the sensor {sensor.name} reports {flag.name.removeprefix(sensor.channel.name + '.')} "
            f"on {sensor.channel}"
            for (sensor, flag), value in zip(self._flags, self._values[self._first_flag :], strict=True)
            if value
        ]
        frozen: dict[Slave, list[str]] = {}
        for sensor, unchanged in zip(self._sensors, self._inputs["unchanged"], strict=False):
            if unchanged >= self._frozen_limit:
                frozen.setdefault(sensor.channel.slave, []).append(sensor.name)
        faults += [f"{slave} has stopped updating {', '.join(names)}" for slave, names in frozen.items()]
        return "; ".join(faults)

    def _input_table(self, machine: Machine, bus: BusLayout) -> np.ndarray:
        def row(
            channel: Channel | None, gain: float, bias: float, span: float = 0, centre: float = 0
        ) -> tuple:
            place = (self._in.bit_of(channel), channel.bits, channel.signed) if channel else (0, 0, False)
            return (*place, gain, bias, span, centre, False, -1, 0, -1)

        centres = [joint.middle for joint in machine.joints]
        rows = [
            row(encoder.channel, encoder.gain, encoder.bias, encoder.span, centre)
            for encoder, centre in zip(bus.encoders.values(), centres, strict=True)
        ]
        rows += [row(pressure.channel, pressure.gain, pressure.bias) for pressure in bus.pressures]
        rows += [row(encoder.channel, encoder.gain, encoder.bias, encoder.span) for encoder in bus.sway]
        stop = bus.settings.emergency_stop
        rows.append(row(bus.emergency_stop, *((-1, 1) if stop and stop.stop_level == "low" else (1, 0))))
        table = np.array(rows + [row(flag, 1, 0) for _, flag in self._flags], INPUT)
        table["counts_turns"][: len(centres)] = [joint.is_continuous for joint in machine.joints]
        for number, sensor in enumerate(bus.sensors):
            if sensor.toggle:
                table["toggle"][number] = self._in.bit_of(sensor.toggle)
        return table

    def _output_table(self, machine: Machine, bus: BusLayout) -> np.ndarray:
        def row(channel: Channel | None, gain: float = 1, bias: float = 0, limit: float = 1) -> tuple:
            if channel is None:
                return (0, 0, 0, 0, 0, 0, 0)
            return (self._out.bit_of(channel), channel.bits, gain, bias, limit, *channel.raw_limits)

        rows = [
            row(valve.channel, valve.gain, valve.bias, joint.valve.voltage_limit)
            for valve, joint in zip(bus.valves.values(), machine.joints, strict=True)
        ]
        return np.array([*rows, row(bus.valve_enable), row(bus.heartbeat)], OUTPUT)
