"""The terminals on their cable."""

from collections.abc import Sequence

from orc_hardware.ethercat.channels import Slave
from orc_hardware.ethercat.slave_file import PdoEntry, SlaveDescription
from orc_hardware.virtual_bus.faults import Fault
from orc_hardware.virtual_bus.terminal import Terminal

_REPLACING = ("wrong_device", "wrong_mapping", "other_assignment")


class Line:
    def __init__(self, slaves: Sequence[Slave]) -> None:
        self._slaves = slaves
        self._variants: list[set[str]] = [set() for _ in slaves]
        self.terminals = [_build(slave, set()) for slave in slaves]
        self.reachable = list(self.terminals)  # by a frame, in order
        self.loses_frames = False

    def set_faults(self, active: Sequence[Fault], beginning: Sequence[Fault]) -> None:
        self.loses_frames = any(fault.kind == "lost_frames" for fault in active)
        self.reachable, is_cut = [], False
        for position, slave in enumerate(self._slaves):
            kinds = {fault.kind for fault in active if fault.target == slave.name}
            if (variant := kinds.intersection(_REPLACING)) != self._variants[position]:
                self._variants[position], self.terminals[position] = variant, _build(slave, variant)
            events = {fault.kind for fault in beginning if fault.target == slave.name}
            if events & {"power_cycle", "missing_device"}:
                self.terminals[position].power_on()
            is_cut = is_cut or bool(kinds & {"pulled_cable", "power_cycle"})
            if not is_cut and "missing_device" not in kinds:
                self.reachable.append(self.terminals[position])


def _build(slave: Slave, variant: set[str]) -> Terminal:
    description, name = slave.description, slave.path.stem.split("_", 1)[-1].upper()
    if "wrong_device" in variant:
        description, name = (
            description.model_copy(update={"product_id": description.product_id ^ 0x10000}),
            "other",
        )
    if "wrong_mapping" in variant:
        description = _with_extra_entry(description)
    terminal = Terminal(name, description)
    if "other_assignment" in variant:
        terminal.dictionary.assign_first_pdos_only()
    return terminal


def _with_extra_entry(description: SlaveDescription) -> SlaveDescription:
    output = not description.tpdo
    *others, last = description.pdos(output)
    extra = PdoEntry(index=0x2000, sub_index=1, type="uint16")
    pdos = [*others, last.model_copy(update={"channels": [*last.channels, extra]})]
    return description.model_copy(update={"rpdo" if output else "tpdo": pdos})
