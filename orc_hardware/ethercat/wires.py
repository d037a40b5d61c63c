"""The slaves of a bus file, and which of their channels its wires have taken."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from orc_description.errors import InputError, unknown_choice
from orc_description.resources import data_path
from orc_hardware.ethercat.bus_file import BusFile, SlaveEntry, Wire
from orc_hardware.ethercat.channels import Channel, Slave, find_channel, flag_names
from orc_hardware.ethercat.slave_file import Pdo, SlaveDescription, load_slave_description

SHIPPED_FOLDER = "config/bus"
MAX_SLAVES = 199  # SOEM's table
MAX_IMAGE_BYTES = 1400  # one frame, so that a sample is never half new


def shipped_descriptions() -> dict[str, Path]:
    """By the name that a bus file gives them."""
    return {f"slaves/{path.name}": path for path in sorted(data_path(SHIPPED_FOLDER).glob("slaves/*.yaml"))}


def find_description(name: str, folder: Path) -> Path:
    """The file that `name` means in a bus file that lies in `folder`."""
    shipped = data_path(SHIPPED_FOLDER)
    for candidate in (folder / name.replace("\\", "/"), shipped / name.replace("\\", "/")):
        try:
            if candidate.is_file():
                return candidate
        except OSError as error:
            raise InputError(f"{name!r} cannot be read: {error.strerror}") from None
    choices = shipped_descriptions()
    raise InputError(
        f"no such file in {folder}, and an " + unknown_choice("shipped description", name, choices)
    )


class Wires:
    def __init__(self, path: Path, settings: BusFile) -> None:
        self._path = path
        self.slaves: dict[str, Slave] = {}
        self._taken: dict[str, Channel] = {}
        self._load_slaves(settings.slaves)

    @contextmanager
    def key(self, key: str) -> Iterator[None]:
        """Errors in this block name the file and `key`."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{self._path}: {key}: {error}") from None

    def channel(self, key: str, wire: Wire, output: bool) -> Channel:
        if wire.slave not in self.slaves:
            raise InputError(unknown_choice("slave", wire.slave, self.slaves))
        return self.take(key, find_channel(self.slaves[wire.slave], wire.channel, output))

    def take(self, key: str, channel: Channel) -> Channel:
        for other_key, other in self._taken.items():
            if channel.overlaps(other):
                raise InputError(f"{channel} is already used by {other_key}; expected a channel of its own")
        if channel.output and not channel.slave.description.has_watchdog:
            raise InputError(
                f"{channel.slave.path} disables the watchdog, so this output would stay on if the master "
                "died; expected `watchdog: enable`"
            )
        self._check_reachable(channel)
        self._taken[key] = channel
        return channel

    def analog(self, key: str, wire: Wire, output: bool) -> Channel:
        channel = self.channel(key, wire, output)
        if channel.bits < 8:
            raise InputError(f"{channel} has {channel.bits} bits; expected a value of at least 8")
        return channel

    def bit(self, key: str, wire: Wire, output: bool) -> Channel:
        with self.key(key):
            channel = self.channel(key, wire, output)
            if channel.bits != 1:
                raise InputError(f"{channel} has {channel.bits} bits; expected a digital channel")
            return channel

    def flags(self, names: list[str] | None, channel: Channel) -> tuple[Channel, ...]:
        """Without `names`, every input called `<channel>.<cause>`."""
        names = flag_names(channel) if names is None else names
        return tuple(find_channel(channel.slave, name, output=False) for name in names)

    def _check_reachable(self, channel: Channel) -> None:
        """Slaves of less than a byte are packed, and pysoem hands over only the byte in which each starts."""
        bit, own_byte, first_bytes = 0, 0, set()
        for slave in self.slaves.values():
            if bits := slave.description.bits(channel.output):
                start = bit if bits < 8 else -(-bit // 8) * 8
                bit = start + (bits if bits < 8 else -(-bits // 8) * 8)
                first_bytes.add(start // 8)
                own_byte = (
                    (start + channel.bit + channel.bits - 1) // 8 if slave is channel.slave else own_byte
                )
        if channel.slave.description.bits(channel.output) < 8 and own_byte not in first_bytes:
            raise InputError(
                f"{channel} spills into a byte that the master cannot reach, as terminals of 2 and 4 "
                "bits are "
                "mixed before it; use an earlier channel, or put the 4-bit terminals first"
            )

    def _load_slaves(self, entries: list[SlaveEntry]) -> None:
        load = cache(load_slave_description)
        with self.key("slaves"):
            if not 1 <= len(entries) <= MAX_SLAVES:
                raise InputError(f"has {len(entries)} entries; expected 1 to {MAX_SLAVES}")
        for position, entry in enumerate(entries):
            with self.key(f"slaves[{position}]"):
                if entry.name in self.slaves:
                    raise InputError(f"the name {entry.name!r} is used twice; expected one for each slave")
                if entry.description is None:
                    path = self._path
                    description = SlaveDescription(**entry.model_dump(include={"vendor_id", "product_id"}))
                else:
                    description = load(path := find_description(entry.description, self._path.parent))
                pin = entry.model_dump(include={"alias", "serial"}, exclude_none=True)
                self.slaves[entry.name] = Slave(position, entry.name, path, _adapted(description, entry), pin)
        descriptions = [slave.description for slave in self.slaves.values()]
        size = sum((each.bits(output) + 7) // 8 for each in descriptions for output in (True, False))
        with self.key("slaves"):
            if size > MAX_IMAGE_BYTES:
                raise InputError(f"have {size} bytes of process data; expected at most {MAX_IMAGE_BYTES}")


def _adapted(description: SlaveDescription, entry: SlaveEntry) -> SlaveDescription:
    """With the settings and the scaling of this one slave."""
    names = [each.name for output in (True, False) for each in description.entries(output) if each.name]
    if unknown := [name for name in entry.scaling if name not in names]:
        raise InputError("scaling: " + unknown_choice("channel", unknown[0], names))
    changes = {name: scaling.model_dump() for name, scaling in entry.scaling.items()}

    def scaled(pdo: Pdo) -> Pdo:
        channels = [
            each.model_copy(update=changes.get(each.state_interface or each.command_interface or ""))
            for each in pdo.channels
        ]
        return pdo.model_copy(update={"channels": channels})

    replaced = {(each.index, each.sub_index) for each in entry.sdo}
    kept = [each for each in description.sdo if (each.index, each.sub_index) not in replaced]
    pdos = {key: list(map(scaled, getattr(description, key))) for key in ("rpdo", "tpdo") if changes}
    return description.model_copy(update={"sdo": kept + entry.sdo, **pdos})
