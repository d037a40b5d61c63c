"""The process image: the bytes of one frame, and the signals in them."""

from operator import attrgetter
from typing import Any

import numpy as np

from orc_description.errors import RunError
from orc_description.machine import Machine
from orc_description.signals import Array
from orc_hardware.ethercat import tables
from orc_hardware.ethercat.channels import Channel, Signal, Slave
from orc_hardware.ethercat.conversion import decode_inputs, encode_outputs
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
                raw = int.from_bytes(placed.entry.encoded(placed.entry.default or 0), "little")
                for number in range(placed.entry.bits if raw else 0):
                    byte, shift = divmod(start + placed.bit + number, 8)
                    if byte in self._local:
                        self.buffer[self._local[byte]] |= (raw >> number & 1) << shift


class ProcessImage:
    """`values` holds the bus's sensors, and then the emergency stop."""

    def __init__(
        self, machine: Machine, bus: BusLayout, placements: list[Placement], devices: list[Any], values: Array
    ) -> None:
        self._values, self._sensors, self._flags = values, bus.sensors, tables.flags_of(bus)
        self._in = _Direction([each for each in placements if not each.output], devices)
        self._out = _Direction([each for each in placements if each.output], devices)
        self._out.set_defaults()
        self._input_devices = [device for device, _ in self._in.pieces]
        self._frozen_limit, self.patience = bus.settings.frozen_frame_limit, tables.patience(machine, bus)
        self._inputs, self._curves = tables.input_table(machine, bus, self._in.bit_of)
        self._flag_table = tables.flag_table(machine, bus, self._in.bit_of)
        self._outputs = tables.output_table(machine, bus, self._out.bit_of)
        self._live = False
        # pysoem's expected_wkc undercounts slaves of less than a byte.
        self.working_counter = sum(2 if each.output else 1 for each in placements)
        # Compile now, and have zeros ready for the first frame.
        unused = self._inputs.copy(), self._flag_table.copy(), self._curves, np.zeros_like(values)
        decode_inputs(self._in.array, *unused, 1, 1, False)
        self.store(np.zeros(len(bus.valves)), False, False)

    def load(self) -> int:
        """Decode the last frame into `values`. Returns how many faults `faults` would name."""
        self._in.buffer[:] = b"".join(map(_input_of, self._input_devices))
        return decode_inputs(
            self._in.array,
            self._inputs,
            self._flag_table,
            self._curves,
            self._values,
            self._frozen_limit,
            self.patience,
            self._live,
        )

    def store(self, voltage: Array, enable: bool, heartbeat: bool) -> bool:
        """Encode the next frame. If a voltage is not finite, stores zeros and returns False."""
        finite = encode_outputs(self._out.array, self._outputs, voltage, self._values, enable, heartbeat)
        self._live, data = enable and finite, bytes(self._out.buffer)
        for device, piece in self._out.pieces:
            device.output = data[piece]  # an unchecked copy; the pieces have the verified sizes
        return finite

    @property
    def has_doubts(self) -> bool:
        """Whether a flag is up, or a limit is passed, however briefly."""
        return bool(self._flag_table["raised"].any() or self._inputs["outside"].any())

    def readings(self, first: int = 0) -> dict[str, tuple[float, float]]:
        """The value and the raw counts of each sensor from `first` on. A doubted value is NaN."""
        rows = self._inputs[first:]
        values = np.where(rows["doubted"], np.nan, self._values[first:]).tolist()
        pairs = zip(values, rows["raw"].tolist(), strict=True)
        return {sensor.name: pair for sensor, pair in zip(self._sensors[first:], pairs, strict=False)}

    def faults(self) -> str:
        causes: dict[int, tuple[Signal, list[str]]] = {}
        for (signal, flag), row in zip(self._flags, self._flag_table, strict=True):
            if row["raised"] >= row["patience"]:
                causes.setdefault(id(signal), (signal, []))[1].append(tables.cause_of(signal, flag))
        faults = [_flagged(*each) for each in causes.values()]
        frozen: dict[Slave, list[str]] = {}
        for sensor, row, value in zip(self._sensors, self._inputs, self._values, strict=False):
            if row["unchanged"] >= self._frozen_limit:
                frozen.setdefault(sensor.channel.slave, []).append(sensor.name)
            if row["outside"] >= self.patience and id(sensor) not in causes:
                side, limit = ("below", row["low"]) if value < row["low"] else ("above", row["high"])
                shown = f"{value:.4g} {sensor.unit}".strip()
                faults.append(f"{sensor.name} is {shown}, {side} its limit of {limit:g}")
        faults += [f"{slave} has stopped updating {', '.join(names)}" for slave, names in frozen.items()]
        return "; ".join(faults)


def _flagged(signal: Signal, causes: list[str]) -> str:
    if signal.channel.output:
        return (
            f"the valve {signal.name} reports {', '.join(causes)} on {signal.channel}; check its "
            "coil and supply"
        )
    if tables.OVERRANGE in causes:
        causes = [cause for cause in causes if cause not in tables.BELOW_RANGE]
    is_ambiguous = "broken_wire" in causes and not signal.counts
    note = ", or its signal is just below the terminal's range" if is_ambiguous else ""
    return f"the sensor {signal.name} reports {', '.join(causes)} on {signal.channel}{note}"
