"""Joins a running system as a spectator, and learns which machine it is."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import rclpy
from std_msgs.msg import String

from orc_bringup.nodes import topics
from orc_bringup.nodes.inbox import Inbox
from orc_bringup.processes import SystemOptions
from orc_description import Machine, machine_from_urdf
from orc_description.settings import parse_settings

DISCOVERY_TIME = 3.0  # s


@contextmanager
def watching(namespace: str) -> Iterator[Any]:
    """A node that nobody needs to spin."""
    namespace = parse_settings(SystemOptions, {"namespace": namespace}, "the view").namespace
    context = rclpy.Context()
    context.init([])
    try:
        node = rclpy.create_node(
            f"orc_view_{os.getpid()}",
            namespace=f"/{namespace}",
            context=context,
            start_parameter_services=False,
        )
        yield node
        node.destroy_node()
    finally:
        context.try_shutdown()


def announced_urdf(namespace: str) -> str | None:
    """What robot_description holds in a namespace, if anybody publishes it."""
    with watching(namespace) as node:
        message = Inbox(node, String, "robot_description", topics.LATEST).wait(DISCOVERY_TIME)
    return message.data if message else None


class Descriptions:
    def __init__(self, node: Any, assumed: Machine) -> None:
        self._inbox = Inbox(node, String, "robot_description", topics.LATEST)
        self._source, self._assumed = node.resolve_topic_name("robot_description"), assumed

    def other_machine(self, seconds: float = 0.0) -> Machine | None:
        """The machine that the system announces within `seconds`, unless it is the assumed one."""
        message = self._inbox.wait(seconds) if seconds else self._inbox.take()
        if message is None or message.data == self._assumed.urdf:
            return None
        return machine_from_urdf(message.data, source=self._source)
