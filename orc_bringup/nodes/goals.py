"""How goals are named, marked and answered."""

import re
from typing import Any, NamedTuple

from diagnostic_msgs.msg import DiagnosticStatus

from orc_bringup.nodes import topics

HEARTBEAT_TOPIC = "trajectory_heartbeat"
CLIENT_HEARTBEAT_TOPIC = "client_heartbeat"
CONTACTS_TOPIC = "planned_contacts"
HEARTBEAT_INTERVAL = 0.04  # s
_MARK = re.compile(r"(.*) by ([0-9a-f]{16})/([0-9]+)( joining)?(?: in ([0-9a-f.]*))?", re.DOTALL)
_LEVELS = {"refused": DiagnosticStatus.WARN, "aborted": DiagnosticStatus.WARN}


class Mark(NamedTuple):
    """The header.frame_id of a joint_trajectory. A client's is its goal's id and no more."""

    goal: str
    planner: str = ""  # the heartbeat that must go on while the trajectory runs
    number: int = 0  # tells apart goals with the same stamp
    continues: bool = False  # it shares its time and its beginning with the running trajectory
    epoch: str = ""  # in which it was planned; see orc_runtime.epochs

    def __str__(self) -> str:
        if not self.planner:
            return self.goal
        return f"{self.goal} by {self.planner}/{self.number}{' joining' * self.continues} in {self.epoch}"

    @classmethod
    def parse(cls, text: str) -> "Mark":
        text = text[: topics.MAX_TEXT]
        found = _MARK.fullmatch(text)
        return cls(found[1], found[2], int(found[3]), bool(found[4]), found[5] or "") if found else cls(text)


class GoalReporter:
    def __init__(self, node: Any) -> None:
        self._node = node
        self._publisher = node.create_publisher(DiagnosticStatus, "goal_status", topics.HISTORY)

    def report(self, goal: str, state: str, reason: str = "") -> None:
        level = _LEVELS.get(state, DiagnosticStatus.OK)
        self._publisher.publish(topics.status(goal, state, {"reason": reason[:1000]}, level))
        if state == "refused":
            self._node.warn_seldom(f"refused {goal!r}: {reason[:1000]}")
