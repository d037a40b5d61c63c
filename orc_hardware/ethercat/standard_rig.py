"""The reference rig's terminals, wired for any machine, so that each can run on the virtual bus."""

import math
from typing import Any

from orc_description.machine import Machine
from orc_hardware.ethercat.bus_file import BusFile

COUNTS = 2**18  # of the shipped encoder terminals
WATCHDOG_CYCLES, LONGEST_WATCHDOG = 8, 0.1  # the latter in s
_CHANNELS = {"valves": ("analog_output", 4), "encoders": ("encoder", 2), "pressures": ("analog_input", 4)}


def watchdog_for(machine: Machine) -> float:
    usual = BusFile.model_fields["watchdog"].default
    return min(max(WATCHDOG_CYCLES * machine.sensors.sample_time, usual), LONGEST_WATCHDOG)


def standard_rig(machine: Machine, reference: BusFile) -> BusFile:
    """Each kind of channel is used in the joints' order."""
    descriptions = {slave.name: slave.description for slave in reference.slaves}
    slaves = {name: file for name, file in descriptions.items() if name.rpartition("_")[0] not in _CHANNELS}
    used = dict.fromkeys(_CHANNELS, 0)

    def wire(kind: str, **settings: float) -> dict[str, Any]:
        channel, count = _CHANNELS[kind]
        terminal, place = divmod(used[kind], count)
        used[kind] += 1
        slaves[f"{kind}_{terminal + 1}"] = descriptions[f"{kind}_1"]
        return {"slave": f"{kind}_{terminal + 1}", "channel": f"{channel}.{place + 1}", **settings}

    def pressure() -> dict[str, Any]:
        return wire(
            "pressures", scale=machine.sensors.pressure_range / 16, offset=-machine.sensors.pressure_range / 4
        )

    joints = {}
    for joint, step in zip(machine.joints, machine.encoder_counts.tolist(), strict=True):
        lower, upper = joint.span
        while step * COUNTS < (math.tau - 1e-9 if joint.is_continuous else 1.02 * (upper - lower)):
            step *= 2
        joints[joint.name] = {
            "encoder": wire("encoders", counts=COUNTS, scale=step),
            "pressure_a": pressure(),
            "pressure_b": pressure(),
            "valve": wire("valves", scale=10 / joint.valve.voltage_limit),
        }
    own = {
        "joints": joints,
        "sway_sensors": {name: wire("encoders", counts=COUNTS) for name in machine.sway_sensors},
        "supply_pressure": pressure(),
        "return_pressure": pressure(),
        "slaves": [{"name": name, "description": file} for name, file in slaves.items()],
        "watchdog": watchdog_for(machine),
    }
    return BusFile.model_validate(reference.model_dump() | own)
