"""The terminals on their cable."""

from collections.abc import Sequence

from orc_hardware.ethercat.channels import Slave
from orc_hardware.ethercat.layout import BusLayout
from orc_hardware.ethercat.slave_file import PdoEntry, SlaveDescription
from orc_hardware.virtual_bus.faults import Fault, next_equal
from orc_hardware.virtual_bus.terminal import WATCHDOG_DIVIDER, Terminal

_REPLACING = ("wrong_device", "wrong_mapping", "other_assignment")


class Line:
    def __init__(self, bus: BusLayout) -> None:
        self._bus, self._slaves = bus, bus.slaves
        self._variants: list[set[str]] = [set() for _ in bus.slaves]
        self.terminals = [self._build(slave, set()) for slave in bus.slaves]  # as the bus file has them
        self.reachable = list(self.terminals)  # by a frame, in order
        self.loses_frames = False

    def set_faults(self, active: Sequence[Fault], beginning: Sequence[Fault]) -> None:
        self.loses_frames = any(fault.kind == "lost_frames" for fault in active)
        order = list(self._slaves)
        for fault in active:
            if fault.kind == "swapped_devices" and (other := next_equal(self._slaves, str(fault.target))):
                one = next(slave for slave in self._slaves if slave.name == fault.target)
                order[one.position], order[other.position] = order[other.position], order[one.position]
        self.reachable, is_cut = [], False
        for slave in order:
            position, kinds = slave.position, {fault.kind for fault in active if fault.target == slave.name}
            if (variant := kinds.intersection(_REPLACING)) != self._variants[position]:
                self._variants[position], self.terminals[position] = variant, self._build(slave, variant)
            terminal = self.terminals[position]
            terminal.powered, terminal.frozen = "power_cycle" not in kinds, "frozen_device" in kinds
            terminal.dictionary.stuck = {
                key for fault in active if fault.kind == "stuck_setting" and (key := _setting(fault, slave))
            }
            for fault in beginning:
                if key := _setting(fault, slave):
                    terminal.leave_setting(key, round(fault.value_or(1)))
                elif fault.target == slave.name and fault.kind in ("power_cycle", "missing_device"):
                    terminal.power_on()
                elif fault.target == slave.name and fault.kind == "watchdog_divider":
                    terminal.write(
                        WATCHDOG_DIVIDER, (round(fault.value_or(0)) & 0xFFFF).to_bytes(2, "little")
                    )
            is_cut = is_cut or bool(kinds & {"pulled_cable", "power_cycle"})
            if not is_cut and "missing_device" not in kinds:
                self.reachable.append(terminal)

    def _build(self, slave: Slave, variant: set[str]) -> Terminal:
        description, name = slave.description, slave.path.stem.split("_", 1)[-1].upper()
        if "wrong_device" in variant:
            description, name = (
                description.model_copy(update={"product_id": description.product_id ^ 0x10000}),
                "other",
            )
        if "wrong_mapping" in variant:
            description = _with_extra_entry(description)
        valves = [valve for valve in self._bus.outputs if valve.channel.slave is slave]
        safe_outputs = {valve.safe_output: valve.channel for valve in valves if valve.safe_output}
        terminal = Terminal(name, description, slave.pin, safe_outputs)
        if "other_assignment" in variant:
            terminal.dictionary.assign_first_pdos_only()
        return terminal


def _setting(fault: Fault, slave: Slave) -> tuple[int, int] | None:
    """The object of this slave that the fault sets, if any."""
    name, _, place = str(fault.target).rpartition("/")
    if fault.kind not in ("left_setting", "stuck_setting") or name != slave.name:
        return None
    index, sub_index = place.split(":")
    return int(index, 16), int(sub_index, 16)


def _with_extra_entry(description: SlaveDescription) -> SlaveDescription:
    output = not description.tpdo
    *others, last = description.pdos(output)
    extra = PdoEntry(index=0x2000, sub_index=1, type="uint16")
    pdos = [*others, last.model_copy(update={"channels": [*last.channels, extra]})]
    return description.model_copy(update={"rpdo" if output else "tpdo": pdos})
