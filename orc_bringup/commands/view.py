"""`orc view`."""

import math
import time
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click

from orc_bringup.commands import options, output, recording
from orc_bringup.launcher import interruptible
from orc_description.errors import InputError

if TYPE_CHECKING:
    from orc_bags import ReadOptions
    from orc_bags.run import Run
    from orc_bringup.display.scene import Scene
    from orc_description import Machine

FRAME_TIME = 0.04  # s


@click.command()
@click.argument("bag", type=options.PATH, required=False)
@click.option(
    "--at", type=click.FloatRange(min=0), metavar="SECONDS", help="Open the bag paused at this time."
)
@click.option("--port", type=click.IntRange(0, 65535), help="Default: the first free one from 8080; 0: any.")
@click.option("--limits", type=options.PATH, help="Show this file's walls with a bag.")
@recording.urdf
@options.overlay
@recording.reading_options
def command(
    bag: Path | None,
    at: float | None,
    port: int | None,
    limits: Path | None,
    urdf: Path | None,
    overlay: Path | None,
    reading: "ReadOptions",
) -> None:
    """Show a bag, or the running system in --namespace, in a browser. Runs until Ctrl-C.

    The page is served to this computer only, and needs no internet. In a simulation, dragging the target
    or holding a button moves the crane; a real machine is only watched.

    \b
    Examples:
      orc view
      orc view --namespace crane_a
      orc view my-first-run/bag --at 12
    """
    if at is not None and (bag is None or not math.isfinite(at)):
        raise InputError("--at: expected a time in seconds, and a bag to show")
    if limits and bag is None:
        raise InputError("--limits: goes with a bag; a running system tells its own walls")
    mesh_folder = urdf.parent if urdf else Path()
    with suppress(KeyboardInterrupt), interruptible():
        if bag:
            _show_recording(
                *recording.open_recording(bag, reading, urdf, overlay), limits, at, port, mesh_folder
            )
        else:
            from orc_description import load_machine

            _show_live(load_machine(urdf, overlay), urdf is None, reading.namespace or "", port, mesh_folder)


def _show_recording(
    machine: "Machine", run: "Run", limits: Path | None, at: float | None, port: int | None, meshes: Path
) -> None:
    from orc_bringup.display.controls import Playback
    from orc_bringup.display.recorded import RecordedFeed
    from orc_bringup.display.scene import Scene
    from orc_controller.safety import load_limits

    feed = RecordedFeed(machine, run, load_limits(limits).walls)
    if at is not None and at > feed.duration:
        raise InputError(f"--at {at:g}: the recording ends at {feed.duration:.3f} s")
    with closing(Scene(machine, port, meshes)) as scene:
        _serve(scene, Playback(scene, feed, at).tick, lambda: None)


def _show_live(machine: "Machine", adopt: bool, namespace: str, port: int | None, meshes: Path) -> None:
    """With `adopt`, the view starts over on its port whenever the system turns out to be another machine."""
    from orc_bringup.display.controls import LiveControls
    from orc_bringup.display.description import Descriptions, watching
    from orc_bringup.display.live import LiveFeed
    from orc_bringup.display.scene import Scene

    while True:
        with watching(namespace) as node, closing(Scene(machine, port, meshes)) as scene:
            descriptions, port = Descriptions(node, machine), scene.server.get_port()
            tick = LiveControls(scene, LiveFeed(node, machine)).tick
            machine = _serve(scene, tick, descriptions.other_machine if adopt else lambda: None)


def _serve(
    scene: "Scene", tick: Callable[[float], None], successor: Callable[[], "Machine | None"]
) -> "Machine":
    tick(0.0)
    output.say(f"Showing {scene.machine.name} at {scene.url} (Ctrl-C ends it)")
    before = time.monotonic()
    while (machine := successor()) is None:
        time.sleep(FRAME_TIME)
        now = time.monotonic()
        tick(now - before)
        before = now
    return machine
