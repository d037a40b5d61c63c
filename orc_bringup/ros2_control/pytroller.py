"""Runs the controller and its supervisor inside controller_manager, as the logic of a pytroller.

New systems use the plugin orc_ros2_control. pytroller has no lifecycle calls, leaves the last voltages
commanded on deactivation, and crashes the manager when it is loaded again. Its generated C++ must also be
mended: name your libpython, release the interpreter's lock after on_init, and call the logic `with gil`.
"""

import sys
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from orc_bringup.ros2_control.host import FIXED_OPTIONS, Host
from orc_description.errors import RunError

__all__ = ["FIXED_OPTIONS", "Pytroller"]


class Pytroller:
    """Takes the options of `orc up`, and is called as `pytroller_logic_impl`.

    It raises nothing: pytroller ignores an error on import, and after one in an update it leaves the last
    voltages in place. On any failure it prints the cause, sets `fault`, and commands zeros from then on.
    """

    def __init__(self, **options: Any) -> None:
        self.fault: str | None = None
        self._host: Host | None = None
        try:
            self._host = Host(options, "Pytroller")
        except Exception as error:
            self._fail(str(error))

    def __call__(
        self,
        period: float,
        states: Mapping[bytes, float],
        commands: Mapping[bytes, float],
        msg: Any,
        params: Any,
    ) -> dict[bytes, float]:
        answer = dict.fromkeys(commands, 0.0)  # they come as NaN
        if self._host is None or self._host.cycle is None:
            return answer
        try:
            self._host.update(period, states, answer)
        except RunError as error:
            self._fail(str(error))
            return dict.fromkeys(commands, 0.0)
        return answer

    def close(self) -> None:
        """End the nodes and wait for their files. They also end by themselves with this process."""
        if self._host:
            self._host.close()

    def _fail(self, reason: str) -> None:
        self.fault = reason
        with suppress(OSError):
            print(
                f"orc_control: {reason}; the valves stay shut until controller_manager is restarted",
                file=sys.stderr,
            )
