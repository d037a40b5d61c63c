"""The joystick node: each message on `joy` becomes one on `tool_twist`, while the dead-man button is held."""

import time
from collections.abc import Iterator
from typing import Any

from geometry_msgs.msg import TwistStamped
from sensor_msgs.msg import Joy

from orc_bringup.joystick import SHIPPED, Joystick, load_joystick
from orc_bringup.nodes import conversions, parameters, topics
from orc_bringup.nodes.base import OrcNode
from orc_bringup.nodes.goal_times import sent_at
from orc_bringup.nodes.running import run
from orc_bringup.settings import JoystickSettings
from orc_description.errors import InputError
from orc_runtime.pilot import TWIST_LIFE


class JoystickNode(OrcNode):
    def __init__(self) -> None:
        super().__init__("joystick")
        settings = parameters.declare_settings(self, JoystickSettings)
        self.set_up(settings)
        self._joystick = Joystick(load_joystick(settings.joystick or SHIPPED))
        self._twists = self.create_publisher(TwistStamped, "tool_twist", topics.NEWEST)
        self.create_subscription(Joy, "joy", self._take, topics.NEWEST)

    def _take(self, message: Any, info: Any) -> None:
        try:
            twist = self._joystick.twist(message.axes, message.buttons)
        except InputError as error:
            self.warn_seldom(f"refused: {error}")
            return
        if twist is not None and time.monotonic() - sent_at(info) < TWIST_LIFE:
            self._twists.publish(conversions.twist_message(twist, self._joystick.file.frame))


def _nodes() -> Iterator[OrcNode]:
    yield JoystickNode()


def main() -> None:
    run(_nodes)


if __name__ == "__main__":
    main()
