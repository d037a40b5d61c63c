"""A simulated system that nothing else can reach, with a client: what `orc demo` and `orc bench loop` run."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from orc_bringup.client import Client
from orc_bringup.domain import private_domain
from orc_bringup.launcher import Launcher
from orc_bringup.processes import SystemOptions, processes
from orc_description.errors import OrcError

START_TIME = 600.0  # s; the first start compiles


@contextmanager
def private_system(options: SystemOptions, log_folder: Path) -> Iterator[tuple[Launcher, Client]]:
    """What the nodes print goes to nodes.log in `log_folder`, and their errors into a failure's message."""
    log_folder.mkdir(exist_ok=True)
    log_path = log_folder / "nodes.log"
    try:
        with (
            private_domain(log_folder),
            log_path.open("w") as log,
            Launcher(processes(options), log) as launcher,
            Client(options.namespace, START_TIME, launcher.check) as client,
        ):
            yield launcher, client
    except OrcError as error:
        lines = log_path.read_text(errors="replace").splitlines() if log_path.exists() else []
        causes = [line.removeprefix("error: ") for line in lines if line.startswith("error: ")]
        raise type(error)(f"{error}: {causes[0]}" if causes else str(error)) from None
