"""The process of a virtual bus. It reads its set-up from standard input, and ends when that closes."""

import gc
import json
import os
import pickle
import select
import socket
import struct
import sys
import time
from contextlib import suppress
from typing import Any

from orc_description.errors import InputError, OrcError
from orc_hardware.virtual_bus.client import control_address
from orc_hardware.virtual_bus.faults import Fault
from orc_hardware.virtual_bus.frames import carries_process_data
from orc_hardware.virtual_bus.network import make_network
from orc_hardware.virtual_bus.process import READY
from orc_hardware.virtual_bus.rig import Rig

MAX_FRAME_BYTES, MAX_REQUEST_BYTES, MAX_RUN_ON = 1518, 4096, 100_000
RUN_ON_STEP = 0.02  # s, that pass at once while there is no master
REQUEST_TIMEOUT = 5.0  # s


def serve(rig: Rig, wire: socket.socket, control: socket.socket, pause: float) -> None:
    """Time passes with the frames, so that load changes nothing. After `pause` s of silence it runs on."""
    events = select.poll()
    for source in (wire, control, sys.stdin):
        events.register(source, select.POLLIN)
    run_on_at = None
    while True:
        wait = None if run_on_at is None else 1000 * max(run_on_at - time.monotonic(), 0.0)
        ready = dict(events.poll(wait))
        if wire.fileno() in ready:
            frame = bytearray(wire.recv(MAX_FRAME_BYTES))
            if rig.answer(frame):
                wire.send(frame)
            if is_cycle := carries_process_data(frame):
                rig.finish_frame()
            if is_cycle or run_on_at is not None:
                run_on_at = time.monotonic() + pause
        elif sys.stdin.fileno() in ready:
            return
        elif ready:
            _serve_request(rig, control)
            run_on_at = run_on_at if rig.frames else None
        else:
            rig.run_on(max(round(RUN_ON_STEP / rig.period), 1))
            run_on_at = max((run_on_at or 0.0) + RUN_ON_STEP, time.monotonic())


def _serve_request(rig: Rig, control: socket.socket) -> None:
    with suppress(OSError), control.accept()[0] as line, line.makefile("rb") as stream:
        line.settimeout(REQUEST_TIMEOUT)
        _, user, _ = struct.unpack("3i", line.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12))
        if user not in (0, os.getuid()):
            return
        try:
            request, arguments = json.loads(stream.readline(MAX_REQUEST_BYTES))
            answer = {"result": _carry_out(rig, request, arguments)}
        except (ValueError, TypeError, KeyError) as error:
            answer = {"error": str(error)}
        line.sendall(json.dumps(answer, default=lambda array: array.tolist()).encode())


def _carry_out(rig: Rig, request: str, arguments: dict[str, Any]) -> Any:
    match request:
        case "inject":
            return rig.inject(Fault(**arguments))
        case "truth":
            return vars(rig.truth())
        case "history":
            return vars(rig.history(arguments["since"]))
        case "clear_faults":
            return rig.clear_faults()
        case "restart":
            return rig.restart()
        case "run_on" if 0 <= arguments["cycles"] <= MAX_RUN_ON:
            return rig.run_on(arguments["cycles"])
        case "run_on":
            raise InputError(f"cannot run on for {arguments['cycles']} cycles; expected 0 to {MAX_RUN_ON}")
    raise InputError(f"unknown request {request!r}")


def main() -> None:
    try:
        machine, bus, model, start_position, faults, pause = pickle.load(sys.stdin.buffer)
        control = socket.create_server(control_address(os.getpid()), family=socket.AF_UNIX)
        wire = make_network()  # after the control socket, which stays where the bus was started
        rig = Rig(machine, bus, model, start_position)
        for fault in faults:
            rig.inject(fault)
    except EOFError:
        return
    except OrcError as error:
        print(" ".join(str(error).split()), flush=True)
        return
    gc.freeze()
    with suppress(BrokenPipeError):
        os.write(sys.stdout.fileno(), f"{READY}\n".encode())
    serve(rig, wire, control, pause)


if __name__ == "__main__":
    main()
