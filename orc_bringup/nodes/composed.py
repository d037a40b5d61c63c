"""The hardware and controller nodes in one process, with the whole loop in the cycle."""

from collections.abc import Callable, Iterator

from orc_bringup.nodes.base import OrcNode
from orc_bringup.nodes.controller import ControllerNode
from orc_bringup.nodes.hardware import HardwareNode
from orc_bringup.nodes.running import run
from orc_runtime.children import Setup


def nodes(host: Callable[[Setup], None] | None = None) -> Iterator[OrcNode]:
    # The controller starts first: compiling it would starve the watchdog of an active bus.
    yield (hardware := HardwareNode(composed=True, host=host))
    yield ControllerNode(hardware.children)


def main() -> None:
    run(nodes)


if __name__ == "__main__":
    main()
