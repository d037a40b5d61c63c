"""Feeds the machine's watchdog relay, and proves that it works before anything may move.

ros2_control keeps a command for ever, also after its controller has gone. Only hardware can then shut the
valves: a relay in the valves' enable line that stays closed while the heartbeat output toggles.
"""

from enum import Enum, auto

HALF_PERIOD = 0.005  # s; several cycles, so that a loop on another clock cannot miss a level
CLOSES_WITHIN = 0.5  # s
OPENS_WITHIN = 0.1  # s; the longest that the valves may keep the voltage of a dead controller


class _Stage(Enum):
    CLOSING = auto()
    OPENING = auto()
    CLOSING_AGAIN = auto()
    PROVEN = auto()


class Heartbeat:
    """Toggles until the relay closes, rests until it opens, and toggles from then on. A fault ends it."""

    def __init__(self) -> None:
        self.level = False
        self.fault: str | None = None
        self._stage = _Stage.CLOSING
        self._in_stage = self._at_level = 0.0  # s

    @property
    def proven(self) -> bool:
        return self._stage is _Stage.PROVEN and self.fault is None

    def step(self, relay_closed: bool, elapsed: float) -> None:
        """Advance by `elapsed` seconds, given the relay's feedback contact."""
        if self.fault:
            return
        self._in_stage += elapsed
        if self._stage is _Stage.OPENING:
            self._await_opening(relay_closed)
            return
        self._toggle(elapsed)
        if self._stage is _Stage.PROVEN:
            if not relay_closed:
                self.fault = "the watchdog relay opened: the heartbeat did not reach it in time"
        elif relay_closed:
            self._enter(_Stage.OPENING if self._stage is _Stage.CLOSING else _Stage.PROVEN)
        elif self._in_stage > CLOSES_WITHIN:
            self.fault = f"no hardware heartbeat: the watchdog relay did not close within {CLOSES_WITHIN} s"

    def _await_opening(self, relay_closed: bool) -> None:
        if not relay_closed:
            self._enter(_Stage.CLOSING_AGAIN)
        elif self._in_stage > OPENS_WITHIN:
            self.fault = (
                f"no hardware heartbeat: the watchdog relay stayed closed for {OPENS_WITHIN} s "
                "without one; it is bridged, welded or too slow"
            )

    def _toggle(self, elapsed: float) -> None:
        self._at_level += elapsed
        if self._at_level >= HALF_PERIOD:
            self.level, self._at_level = not self.level, 0.0

    def _enter(self, stage: _Stage) -> None:
        self._stage, self._in_stage = stage, 0.0
