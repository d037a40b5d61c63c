"""Watches a system that was started elsewhere, or shows a URDF by itself.

ros2 launch orc_control view.launch.py namespace:=crane_a
"""

import time

from launch import Action, LaunchDescription

from orc_bringup.display.description import DISCOVERY_TIME, Descriptions, watching
from orc_bringup.launch_arguments import ViewArguments
from orc_bringup.launch_files import describe, display_actions
from orc_description import load_machine


def actions(arguments: ViewArguments) -> list[Action]:
    machine = load_machine(arguments.urdf or None)
    with watching(arguments.namespace) as node:
        if arguments.urdf:
            time.sleep(DISCOVERY_TIME / 2)
        else:
            machine = Descriptions(node, machine).other_machine(DISCOVERY_TIME) or machine
        simulated, described = (node.count_publishers(topic) > 0 for topic in ("clock", "robot_description"))
    return display_actions(arguments, machine, simulated, describes=not described)


def generate_launch_description() -> LaunchDescription:
    return describe(ViewArguments, actions)
