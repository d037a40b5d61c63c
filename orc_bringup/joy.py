"""Feeds a sensor_msgs/Joy topic to the pendant of `orc jog`."""

import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import rclpy
from rclpy.exceptions import InvalidTopicNameException
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import Joy

from orc_bringup.nodes.topics import NEWEST
from orc_description.errors import InputError
from orc_runtime.commissioning.joystick import JoystickPendant


@contextmanager
def subscribed(pendant: JoystickPendant, topic: str) -> Iterator[None]:
    context, done = rclpy.Context(), threading.Event()
    rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node(f"orc_jog_{os.getpid()}", context=context, start_parameter_services=False)
    executor = SingleThreadedExecutor(context=context)
    executor.add_node(node)

    def take(message: Joy) -> None:
        pendant.feed(message.axes, message.buttons, time.monotonic())

    def spin() -> None:
        while not done.is_set():
            executor.spin_once(timeout_sec=0.05)

    thread = threading.Thread(target=spin, daemon=True)
    try:
        node.create_subscription(Joy, topic, take, NEWEST)
        thread.start()
        yield
    except InvalidTopicNameException:
        raise InputError(f"--joy is {topic!r}; expected a topic name such as joy or /crane/joy") from None
    finally:
        done.set()
        if thread.is_alive():
            thread.join()
        executor.shutdown()
        node.destroy_node()
        context.try_shutdown()
