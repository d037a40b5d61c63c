"""Passes an EtherCAT frame through a line of terminals."""

import struct
from collections.abc import Sequence

from orc_hardware.virtual_bus.terminal import Terminal

DATAGRAM = struct.Struct("<BBHHHH")  # command, index, slave, register, length and flags, interrupt
COUNTER = struct.Struct("<H")
FIRST_DATAGRAM, SOURCE_ADDRESS = 16, 6  # bytes into the frame
MORE_FOLLOWS, LENGTH = 0x8000, 0x07FF
APRD, APWR, FPRD, FPWR, BRD, BWR, LRW, FRMW = 1, 2, 4, 5, 7, 8, 12, 14


def carries_process_data(frame: bytearray) -> bool:
    return len(frame) > FIRST_DATAGRAM and frame[FIRST_DATAGRAM] == LRW


def pass_through(frame: bytearray, terminals: Sequence[Terminal]) -> bool:
    """Change the frame as the terminals would. False if it is damaged, which they answer by dropping it."""
    start, flags = FIRST_DATAGRAM, MORE_FOLLOWS
    while flags & MORE_FOLLOWS:
        if start + DATAGRAM.size > len(frame):
            return False
        command, index, slave, register, flags, interrupt = DATAGRAM.unpack_from(frame, start)
        first = start + DATAGRAM.size
        last = first + (flags & LENGTH)
        if last + COUNTER.size > len(frame):
            return False
        data = bytes(frame[first:last])
        if command == LRW:
            data, counter = _logical(terminals, register << 16 | slave, data)
        else:
            data, counter = _physical(terminals, command, slave, register, data)
            if command in (APRD, APWR, BRD, BWR):
                DATAGRAM.pack_into(
                    frame, start, command, index, slave + len(terminals) & 0xFFFF, register, flags, interrupt
                )
        frame[first:last] = data
        COUNTER.pack_into(frame, last, COUNTER.unpack_from(frame, last)[0] + counter & 0xFFFF)
        start = last + COUNTER.size
    frame[SOURCE_ADDRESS] |= 0x02  # the mark of a frame that has been round
    return True


def _logical(terminals: Sequence[Terminal], address: int, data: bytes) -> tuple[bytes, int]:
    if address:  # the whole image fits one datagram, at logical address 0
        return data, 0
    image, counter = int.from_bytes(data, "little"), 0
    for terminal in terminals:
        image, added = terminal.exchange(image)
        counter += added
    return (image & (1 << 8 * len(data)) - 1).to_bytes(len(data), "little"), counter


def _physical(
    terminals: Sequence[Terminal], command: int, slave: int, register: int, data: bytes
) -> tuple[bytes, int]:
    if command in (APRD, APWR):
        addressed = terminals[-slave & 0xFFFF :][:1]
    elif command in (FPRD, FPWR, FRMW):
        addressed = [terminal for terminal in terminals if terminal.address == slave]
    else:
        addressed = terminals if command in (BRD, BWR) else []
    if command in (APWR, FPWR, BWR):
        return data, sum(terminal.write(register, data) for terminal in addressed) if data else 0
    answers = [answer for terminal in addressed if (answer := terminal.read(register, len(data))) is not None]
    for answer in answers:
        data = bytes(a | b for a, b in zip(data, answer, strict=True)) if command == BRD else answer
    return data, len(answers)
