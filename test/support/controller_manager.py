"""A peer that speaks the topics and parameters of ros2_control's stock controllers, over a plant.

It is set up from the shipped YAML, and behaves as their source says: the broadcaster maps interfaces to
fields, and the forward controller drops non-finite messages and repeats its last one for ever.
"""

import math
import threading

import numpy as np
import rclpy
import yaml
from rclpy.executors import SingleThreadedExecutor
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from orc_description.resources import data_path

FIELDS = ("position", "velocity", "effort")


def shipped_controllers():
    """The parameters of each controller, by its name."""
    text = data_path("config/ros2_control/controllers.yaml").read_text()
    return {key.removeprefix("/**/"): value["ros__parameters"] for key, value in yaml.safe_load(text).items()}


class Peer:
    """Runs one cycle for each command that arrives, so that a loaded machine changes nothing."""

    def __init__(self, hardware, controllers, context, namespace, lockstep=True):
        self.hardware, self.controllers, self.lockstep = hardware, controllers, lockstep
        self.cycles = 0
        self.inactive = set()
        self._cycled = threading.Condition()
        self._executor = SingleThreadedExecutor(context=context)
        self._publishers, self._nodes = {}, []
        for name, declared in controllers["controller_manager"].items():
            if isinstance(declared, dict):
                node = rclpy.create_node(name, namespace=namespace, context=context)
                self._load(node, declared["type"], controllers[name])
                self._executor.add_node(node)
                self._nodes.append(node)
        self._running = True
        self._thread = threading.Thread(target=self._spin, daemon=True)
        self._thread.start()

    def close(self):
        self._running = False
        self._executor.wake()
        self._thread.join()
        self._executor.shutdown()
        for node in self._nodes:
            node.destroy_node()

    def cycle(self):
        with self._cycled:
            self.hardware.step()
            states = self.hardware.states()
            for name, publisher in self._publishers.items():
                if name not in self.inactive:
                    publisher.publish(self._broadcast(self.controllers[name], states))
            self.cycles += 1
            self._cycled.notify_all()

    def await_cycle(self, count):
        with self._cycled:
            assert self._cycled.wait_for(lambda: self.cycles >= count, timeout=30)

    def _spin(self):
        while self._running:
            self._executor.spin_once(timeout_sec=0.5)

    def _load(self, node, kind, parameters):
        name = node.get_name()
        if kind == "joint_state_broadcaster/JointStateBroadcaster":
            for field, interface in self._mapping(parameters).items():
                node.declare_parameter(f"map_interface_to_joint_state.{field}", interface)
            node.declare_parameter("interfaces", parameters["interfaces"])
            prefix = "~/" if parameters.get("use_local_topics") else ""
            self._publishers[name] = node.create_publisher(JointState, f"{prefix}joint_states", 1)
        else:
            assert kind == "forward_command_controller/ForwardCommandController"
            node.declare_parameter("interface_name", parameters["interface_name"])
            node.create_subscription(Float64MultiArray, "~/commands", lambda m: self._forward(name, m), 1)
        node.declare_parameter("joints", parameters["joints"])

    @staticmethod
    def _mapping(parameters):
        return {field: field for field in FIELDS} | parameters.get("map_interface_to_joint_state", {})

    def _broadcast(self, parameters, states):
        message = JointState(name=parameters["joints"])
        message.header.stamp.sec, milliseconds = divmod(self.cycles, 1000)
        message.header.stamp.nanosec = milliseconds * 1_000_000
        for field, interface in self._mapping(parameters).items():
            setattr(message, field, [states.get(f"{joint}/{interface}", math.nan) for joint in message.name])
        return message

    def _forward(self, name, message):
        parameters = self.controllers[name]
        if name not in self.inactive and np.isfinite(message.data).all():
            for joint, value in zip(parameters["joints"], message.data, strict=True):
                self.hardware.commands[f"{joint}/{parameters['interface_name']}"] = value
        if self.lockstep:
            self.cycle()
