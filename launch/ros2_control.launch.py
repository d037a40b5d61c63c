"""A simulated machine under a real controller_manager, with the plugins of orc_ros2_control. It is disarmed.

ros2 launch orc_control ros2_control.launch.py urdf:=excavator
"""

from launch import LaunchDescription

from orc_bringup.launch_arguments import ManagerArguments
from orc_bringup.launch_files import describe, manager_actions


def generate_launch_description() -> LaunchDescription:
    return describe(ManagerArguments, manager_actions)
