"""The bus file's valves as signals."""

import math
import re
from dataclasses import replace

from orc_description.errors import InputError, unknown_choice
from orc_description.parts import Joint
from orc_hardware.ethercat import beckhoff, plausibility
from orc_hardware.ethercat.bus_file import ValveWire, Wire
from orc_hardware.ethercat.channels import ENABLE, RESET, Channel, Signal, Slave, find_control
from orc_hardware.ethercat.slave_file import object_name
from orc_hardware.ethercat.wires import Wires


class ValveWires:
    def __init__(self, wires: Wires, extras: dict[str, Signal], has_enable: bool) -> None:
        self._wires, self._extras, self._has_enable = wires, extras, has_enable
        self._safe_outputs: set[tuple[Slave, tuple[int, int]]] = set()
        self.controls: dict[str, list[Channel]] = {ENABLE: [], RESET: []}  # the terminals' own, by role

    def valve(self, joint: Joint, wire: ValveWire) -> Signal:
        with self._wires.key(key := f"joints.{joint.name}.valve"):
            signal = self._output(key, joint, wire, wire, wire.direction)
            if wire.negative_coil:
                other = self._output(f"{key}.negative_coil", joint, wire, wire.negative_coil, -wire.direction)
                signal = replace(signal, negative_coil=other)
            elif not self._has_enable:
                plausibility.check_valve_without_enable(signal, joint, wire.safe_output is not None)
            return signal

    def _output(self, key: str, joint: Joint, valve: ValveWire, wire: Wire, direction: int) -> Signal:
        channel = self._wires.analog(key, wire, output=True)
        for role, channels in self.controls.items():
            if control := find_control(channel, role):
                channels.append(self._wires.take(f"the {role} bit of {key}", control))
        names = valve.fault_flags
        if names and wire is not valve:  # the same causes, of this coil
            names = [name.replace(valve.channel, wire.channel, 1) for name in names]
        signal = Signal(
            f"{joint.name}/voltage",
            channel,
            valve.scale,
            valve.offset,
            direction,
            fault_flags=self._wires.flags(names, channel),
            safe_output=self._safe_output(valve.safe_output if wire is valve else None, channel),
            is_coil=valve.negative_coil is not None,
            supply=self._supply(valve),
        )
        plausibility.check_valve(signal, joint)
        return signal

    def _supply(self, wire: ValveWire) -> Signal | None:
        if wire.supply is None:
            return None
        if wire.negative_coil:
            raise InputError("has both `negative_coil` and `supply`; expected one of them")
        if wire.supply not in self._extras:
            raise InputError("supply: " + unknown_choice("extra channel", wire.supply, self._extras))
        low, high = self._extras[wire.supply].limits
        if not 0 < low <= high < math.inf:
            raise InputError(
                f"supply: expected extra_channels.{wire.supply} to have a `low` above 0 and a `high`"
            )
        if not self._has_enable:
            raise InputError(
                "no terminal can hold this valve's centre without a master; expected a `valve_enable`"
            )
        return self._extras[wire.supply]

    def _safe_output(self, stated: str | None, channel: Channel) -> tuple[int, int] | None:
        known = beckhoff.safe_output(channel.slave.description, channel.index)
        if stated is None:
            return known
        match = re.fullmatch(r"0x([0-9a-f]{4}):([0-9a-f]{1,2})", stated.strip().lower())
        named = (int(match[1], 16), int(match[2], 16)) if match else None
        if named is None or (known and named != known):
            expected = f"'{object_name(*known)}'" if known else "an object such as '0x8000:13'"
            raise InputError(f"safe_output is {stated!r}; expected {expected}")
        if (channel.slave, named) in self._safe_outputs:
            raise InputError(f"safe_output {stated!r} is another valve's; expected one of its own")
        self._safe_outputs.add((channel.slave, named))
        return named
