"""A thin shell over pysoem that avoids its traps: finding slaves, changing their state, naming faults."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from orc_description.errors import RunError
from orc_hardware.ethercat.channels import Slave
from orc_hardware.ethercat.identity import SII_ALIAS, SII_CHECKSUM, SII_SERIAL, FoundSlave, checksum
from orc_hardware.ethercat.link import VIRTUAL_INTERFACE, open_master, split_interface

INIT, PREOP, SAFEOP, OP, ERROR = 1, 2, 4, 8, 0x10
STATE_NAMES = {0: "no answer", INIT: "INIT", PREOP: "PREOP", 3: "BOOT", SAFEOP: "SAFEOP", OP: "OP"}
WRITE_ONLY, NO_OBJECT, NO_SUB_INDEX = 0x06010001, 0x06020000, 0x06090011  # SDO abort codes
STATE_TIMEOUT = 10.0  # s; the slowest transitions that slaves commonly declare
# In us, on a real bus and on the virtual one. SOEM repeats a datagram after `ret`. It takes a wrong value
# from an EEPROM, without an error, if `eeprom` leaves no time for that.
_TIMEOUTS = {
    "ret": (2000, 170_000),
    "safe": (20_000, 500_000),
    "eeprom": (100_000, 1_000_000),
    "tx_mailbox": (100_000, 1_000_000),
}
_PYSOEM_ERRORS = (
    "SdoError",
    "MailboxError",
    "PacketError",
    "WkcError",
    "ConfigMapError",
    "Emergency",
    "EepromError",
)


class Master:
    """Opening it resets every slave to INIT."""

    def __init__(self, interface: str) -> None:
        import pysoem

        self._pysoem, self.interface = pysoem, interface
        self.virtual = split_interface(interface)[0] == VIRTUAL_INTERFACE
        timeouts = pysoem.settings.timeouts  # process-wide
        for name, (usual, patient) in _TIMEOUTS.items():
            setattr(timeouts, name, patient if self.virtual else usual)
        self.soem = pysoem.Master()
        self.soem.manual_state_change = 1
        self._socket = open_master(self.soem, interface)
        self.register_timeout, self._eeprom_timeout = 3 * timeouts.ret, timeouts.eeprom

    def close(self) -> None:
        if self.soem.context_initialized:
            self.soem.close()

    def set_blocking(self, blocking: bool) -> None:
        """Blocking, SOEM overshoots any timeout by some 6 ms; not blocking, it spins while it waits."""
        os.set_blocking(self._socket, blocking)

    def scan(self) -> list[FoundSlave]:
        self.soem.config_init(release_gil=True)
        found = []
        for position, device in enumerate(self.soem.slaves):
            alias = int.from_bytes(device.eeprom_read(SII_ALIAS, self._eeprom_timeout)[:2], "little")
            serial = int.from_bytes(device.eeprom_read(SII_SERIAL, self._eeprom_timeout), "little")
            serial %= 0xFFFFFFFF  # an erased word is no number either
            found.append(
                FoundSlave(position, _name(device), device.man, device.id, device.rev, alias, serial)
            )
        return found

    def map_process_data(self) -> None:
        """Early terminals lack the assignment of a direction that they do not have, which is no error."""
        try:
            self.soem.config_map()
        except self._pysoem.ConfigMapError as failure:
            codes = [
                (getattr(each, "index", 0), getattr(each, "abort_code", 0)) for each in failure.error_list
            ]
            if not all(index >> 8 == 0x1C and code == NO_OBJECT for index, code in codes):
                raise

    def write_alias(self, slave: Slave, alias: int) -> None:
        """Change two words of a scanned slave's EEPROM: the alias, and the checksum that covers it."""
        device, timeout = self.soem.slaves[slave.position], self._eeprom_timeout

        def read_header() -> bytes:
            return b"".join(device.eeprom_read(word, timeout) for word in range(0, SII_CHECKSUM, 2))

        def sealed(words: bytes) -> bytes:
            return words + bytes([checksum(words)]) + old[-1:]

        old = read_header()
        if old != sealed(old[:-2]):  # a misread word would get a checksum that is wrong for the real one
            raise RunError(f"the EEPROM of {slave} reads with a wrong checksum; nothing was written to it")
        new = sealed(old[: 2 * SII_ALIAS] + alias.to_bytes(2, "little") + old[2 * SII_ALIAS + 2 : -2])
        with self.explained(f"{slave} did not take its alias"):
            for word in (SII_ALIAS, SII_CHECKSUM):
                device.eeprom_write(word, new[2 * word : 2 * word + 2], timeout)
        if read_header() != new:
            raise RunError(f"{slave} did not keep its alias; its EEPROM began with {old.hex(' ')}")

    @contextmanager
    def explained(self, doing: str) -> Iterator[None]:
        """Turn pysoem's exceptions, which share no base class, into one that says what was being done."""
        try:
            yield
        except tuple(getattr(self._pysoem, name) for name in _PYSOEM_ERRORS) as error:
            raise RunError(f"{doing}: {_cause(error)}") from None

    def request(
        self, state: int, slaves: Sequence[Slave], keep_alive: Callable[[], Any] | None = None
    ) -> None:
        """Bring every slave to `state`. Slaves reach OP only while `keep_alive` sends process data."""
        self.soem.state = state
        self.soem.write_state()
        deadline = time.monotonic() + STATE_TIMEOUT
        while True:
            if keep_alive:
                keep_alive()
            problems = self.problems(state, slaves)
            if not problems:
                return
            hopeless = any(device.state & ERROR or not device.state for device in self.soem.slaves)
            if hopeless or time.monotonic() > deadline:
                raise RunError(f"the bus did not reach {STATE_NAMES[state]}: {problems}")
            time.sleep(0.001)

    def problems(self, state: int, slaves: Sequence[Slave]) -> str:
        """Name the slaves that are not in `state`, with their AL codes. Empty if all are."""
        self.soem.read_state()  # state_check would hide both a missing slave and the error bit
        devices = self.soem.slaves
        silent = [slave for slave in slaves if not devices[slave.position].state]
        if len(silent) == len(slaves):
            return f"no slave answers on {self.interface}; check the cable to {slaves[0]}, and its power"
        problems = []
        for slave, device in zip(slaves, devices, strict=True):
            if device.state not in (0, state):
                problems.append(f"{slave} {self._describe(device.state, device.al_status)}")
            elif not device.state and (restarted := self._after_restart(device)):
                problems.append(f"{slave} has restarted, as after a power cycle, and {restarted}")
                silent.remove(slave)
        if silent:
            rest = f", nor do {', '.join(slave.name for slave in silent[1:])}" if silent[1:] else ""
            problems.insert(0, f"{silent[0]} does not answer{rest}; check its cable and power")
        return "; ".join(problems)

    def _after_restart(self, device: Any) -> str | None:
        """A slave that was off has lost its address. `recover` finds it by position and identity."""
        if device.recover(self.register_timeout) <= 0:
            return None
        device.state_check(INIT, 0)
        return self._describe(device.state, device.al_status)

    def _describe(self, state: int, code: int) -> str:
        name = STATE_NAMES.get(state & 0x0F, f"state {state & 0x0F}") + (" + ERROR" if state & ERROR else "")
        return f"is in {name} with AL code 0x{code:04X} ({self._pysoem.al_status_code_to_string(code)})"


def scan_bus(interface: str) -> list[FoundSlave]:
    """The slaves on an interface, which are left in INIT."""
    master = Master(interface)
    try:
        return master.scan()
    finally:
        master.close()


def _name(device: Any) -> str:
    try:
        name = device.name
    except UnicodeDecodeError as error:  # EEPROM strings are often Latin-1
        name = error.object.decode("latin-1")
    return "".join(character for character in name if character.isprintable())


def _cause(error: Any) -> str:
    if hasattr(error, "error_list"):
        return "; ".join(f"position {getattr(e, 'slave_pos', 0) - 1}: {_cause(e)}" for e in error.error_list)
    if hasattr(error, "abort_code"):
        return f"{error.desc} (SDO 0x{error.index:04x}:{error.subindex:02x}, abort 0x{error.abort_code:08x})"
    return "no answer" if hasattr(error, "wkc") else str(getattr(error, "desc", None) or error)
