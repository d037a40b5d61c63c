"""The controller node's topics and services for work with the tool: steering, contact and weighing."""

import json
import time
from typing import Any

import numpy as np
from geometry_msgs.msg import TwistStamped, WrenchStamped
from std_msgs.msg import String

from orc_bringup.nodes import conversions, goals, topics
from orc_bringup.nodes.goal_times import sent_at
from orc_bringup.nodes.inbox import Inbox
from orc_bringup.nodes.streams import PATIENCE
from orc_controller.tool.contact import Contact
from orc_controller.tool.scale import LoadSample, Scale
from orc_controller.trajectory.planner import MAX_GOALS
from orc_description.errors import InputError, OrcError
from orc_description.settings import parse_settings
from orc_runtime.pilot import TWIST_LIFE, Pilot

TWIST_INTERVAL = 0.005  # s; of twists that come faster, only the newest is taken


class ToolInterface:
    def __init__(self, node: Any) -> None:
        self._node, self.scale = node, Scale(node.machine)
        self._prefix = node.settings.frame_prefix
        self._goals = goals.GoalReporter(node)
        self._twists = Inbox(node, TwistStamped, "tool_twist", topics.NEWEST)
        self._forces = node.create_publisher(WrenchStamped, "tool_force", topics.STREAM)
        node.create_subscription(WrenchStamped, "contact", self._press, topics.GOALS)
        node.create_subscription(String, goals.CONTACTS_TOPIC, self._plan_contacts, topics.GOALS)
        node.offer("zero_force", lambda: node.pilot.call(Pilot.zero_force))
        node.offer("tare", self.scale.tare)
        node.offer("weigh", lambda: str(self.scale.weigh()))

    def steer(self) -> None:
        """Runs over and over on a thread of its own, so that no other work delays a twist."""
        if (message := self._twists.wait(PATIENCE)) is None:
            return
        try:
            if time.monotonic() - sent_at(self._twists.info) > TWIST_LIFE:
                raise InputError(f"it took over {TWIST_LIFE:g} s to arrive, or its sender's clock is off")
            self._node.pilot.call(
                Pilot.steer, *conversions.twist_of(message, self._prefix, self._node.machine)
            )
        except OrcError as error:
            self._node.warn_seldom(f"refused a tool_twist: {error}")
        time.sleep(TWIST_INTERVAL)

    def take_load(self, stamp: int, details: dict[str, Any]) -> None:
        self.scale.add(LoadSample(*np.array(details["sample"])))
        message = conversions.wrench_message(details["force"], self._prefix + self._node.machine.base_link)
        topics.set_time(message.header.stamp, stamp)
        self._forces.publish(message)

    def _press(self, message: Any, info: Any) -> None:
        goal = topics.goal_id("contact", topics.nanoseconds(message.header.stamp))
        try:
            contact = conversions.contact_of(message, self._prefix, self._node.machine)
            if contact:
                self._node.require_awake(time.monotonic() - sent_at(info))
            self._node.pilot.call(Pilot.set_contact, contact and contact.model_dump(), sent_at(info))
            self._goals.report(goal, "accepted")
        except OrcError as error:
            self._goals.report(goal, "refused", str(error))

    def _plan_contacts(self, message: Any) -> None:
        try:
            plan = json.loads(message.data)
            changes = [
                (float(start), contact and parse_settings(Contact, contact, "contact").model_dump())
                for start, contact in plan["changes"][: MAX_GOALS + 1]
            ]
            self._node.pilot.call(Pilot.plan_contacts, str(plan["goal"]), changes)
        except (OrcError, ValueError, TypeError, KeyError, RecursionError) as error:
            self._node.warn_seldom(f"refused: {goals.CONTACTS_TOPIC}: {error!s:.200}")
