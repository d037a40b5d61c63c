"""What the launch files share: their arguments, and actions for the processes of a system."""

import os
import shutil
import sys
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar

import yaml
from ament_index_python import PackageNotFoundError, get_package_prefix
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, LogInfo, OpaqueFunction, Shutdown
from launch.logging import launch_config
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from orc_bringup.display.description import announced_urdf
from orc_bringup.launch_arguments import (
    DisplayArguments,
    ManagerArguments,
    SystemArguments,
    arguments_of,
    check_names,
)
from orc_bringup.launcher import ENDING_TIME
from orc_bringup.processes import SystemOptions, processes
from orc_bringup.ros2_control.wired_plant import with_plant_plugin
from orc_description import Machine, load_machine
from orc_description.errors import InputError, RunError
from orc_description.resources import data_path
from orc_description.settings import Declaration, Settings, parse_settings

Arguments = TypeVar("Arguments", bound=Settings)
# `ros2 launch` leaves its processes running when it is killed, and they would keep the machine armed.
END_WITH_LAUNCH = ["setpriv", "--pdeathsig", "TERM", "--"] if shutil.which("setpriv") else []
ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


def describe(model: type[Arguments], actions: Callable[[Arguments], list[Any]]) -> Any:
    """A launch description with an argument for each setting of `model`."""
    declared = arguments_of(model)

    def start(context: Any) -> list[Any]:
        chosen = [
            each.name for each in declared if context.launch_configurations[each.name] != _default(each)
        ]
        names, included = [each.name for each in declared], _is_included(context)
        check_names(context.launch_configurations, names, chosen, included)
        given = {each.name: context.launch_configurations[each.name] for each in declared}
        return actions(parse_settings(model, {name: text for name, text in given.items() if text}, "launch"))

    arguments = [
        DeclareLaunchArgument(
            each.name,
            default_value=_default(each),
            description=each.meaning + (f" [{each.unit}]" if each.unit else ""),
            choices=list(each.choices) or None,
        )
        for each in declared
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=start)])


def system_actions(arguments: SystemArguments) -> list[Any]:
    """The nodes of a machine. When an essential one ends, so do all the others."""
    managed = arguments.hardware == "controller_manager"
    if managed and not arguments.urdf and (text := announced_urdf(arguments.namespace)):
        urdf = _scratch_file(arguments.namespace, "announced.urdf", text)
        arguments = arguments.model_copy(update={"urdf": urdf})
    machine = load_machine(arguments.urdf or None, arguments.overlay or None)
    return [
        *(
            process_action(process.name, process.command(), process.essential)
            for process in processes(arguments)
            if process.name != "display"
        ),
        *display_actions(arguments, machine, arguments.simulated, describes=not managed),
    ]


def manager_actions(arguments: ManagerArguments) -> list[Any]:
    """controller_manager with both of our plugins. It gets its description from robot_state_publisher."""
    for package in ("controller_manager", "orc_ros2_control", "robot_state_publisher"):
        if not _is_installed(package):
            raise RunError(f"the package {package} is not installed; see docs/ros2-control.md")
    if not arguments.display:
        raise InputError("launch: display: expected true, as the manager needs robot_state_publisher")
    machine = with_plant_plugin(load_machine(arguments.urdf or None), arguments.plant, arguments.seed)
    configuration = yaml.safe_load(data_path("config/ros2_control/plugin.yaml").read_text(encoding="utf-8"))
    manager, controller = (each["ros__parameters"] for each in configuration.values())
    manager["update_rate"] = round(1 / machine.sensors.sample_time)
    controller["orc"] |= {"limits": str(Path(arguments.limits).absolute())} if arguments.limits else {}
    file = _scratch_file(arguments.namespace, "plugin.yaml", yaml.safe_dump(configuration))
    program = Path(get_package_prefix("controller_manager"), "lib/controller_manager/ros2_control_node")
    namespace = f"/{arguments.namespace.strip('/')}"
    command = [str(program), "--ros-args", "-r", f"__ns:={namespace}", "--params-file", file]
    spawning = ["orc_controller", "--param-file", file, "--service-call-timeout", "300"]
    return [
        process_action("controller_manager", command, essential=True),
        Node(package="controller_manager", executable="spawner", namespace=namespace, arguments=spawning),
        *display_actions(arguments, machine),
    ]


def display_actions(
    arguments: DisplayArguments, machine: Machine, simulated: bool = False, describes: bool = True
) -> list[Any]:
    """The machine runs on whatever becomes of these. Unless it `describes`, another node has done so."""
    place = parse_settings(SystemOptions, {"namespace": arguments.namespace, "display": True}, "launch")
    namespace, prefix = f"/{place.namespace}", place.frame_prefix
    urdf = _scratch_file(place.namespace, "machine.urdf", machine.urdf)
    actions, clock = [], {"use_sim_time": simulated}
    shared = [("/clock", "clock")] + [("robot_description", "display/robot_description")] * (not describes)
    if arguments.display:
        display = processes(place, {"display": {"urdf": urdf, **clock}})[-1]
        parameters = {
            **clock,
            "robot_description": ParameterValue(machine.urdf, value_type=str),
            "frame_prefix": ParameterValue(prefix, value_type=str),
            "publish_frequency": 50.0,  # above the display's rate, so that it drops nothing
        }
        remappings = [("joint_states", "display/joint_states"), *shared]
        actions += [
            process_action(display.name, display.command()),
            _if_installed(
                "robot_state_publisher", namespace=namespace, parameters=[parameters], remappings=remappings
            ),
        ]
    if arguments.rviz:
        configuration = _scratch_file(
            place.namespace, "crane.rviz", rviz_configuration(prefix, machine.base_link)
        )
        # A 2D goal tool that someone adds later publishes into the void.
        muted = [(topic, "display/ignored_goal") for topic in ("goal_pose", "/goal_pose")]
        actions.append(
            _if_installed(
                "rviz2",
                namespace=namespace,
                arguments=["-d", configuration],
                parameters=[clock],
                remappings=muted + shared,
            )
        )
    if arguments.browser:
        actions.append(process_action("view", orc("view", "--namespace", place.namespace, "--urdf", urdf)))
    return actions


def process_action(name: str, command: list[str], essential: bool = False) -> Any:
    def ended(event: Any, context: Any) -> Any:
        if not essential or context.is_shutdown:
            return None
        if event.returncode:  # launch shuts everything down, and ends with status 1
            raise RunError(f"the {name} process ended with status {event.returncode}")
        return Shutdown(reason=f"the {name} process has ended")

    return ExecuteProcess(
        cmd=[*END_WITH_LAUNCH, *command],
        name=name,
        output="both",
        additional_env={key: os.environ.get(key, value) for key, value in ONE_THREAD.items()},
        on_exit=ended,
        sigterm_timeout=str(ENDING_TIME),  # the recorder may need that long to finish its files
    )


def orc(*arguments: str) -> list[str]:
    return [sys.executable, "-m", "orc_bringup", *arguments]


def rviz_configuration(frame_prefix: str, base_link: str = "base_link") -> str:
    """The shipped configuration for a machine whose frames begin with `frame_prefix`."""
    configuration = yaml.safe_load(data_path("config/rviz/crane.rviz").read_text(encoding="utf-8"))
    manager = configuration["Visualization Manager"]
    manager["Global Options"]["Fixed Frame"] = frame_prefix + base_link
    for display in manager["Displays"]:
        if display["Class"].endswith("/RobotModel"):
            display["TF Prefix"] = frame_prefix.rstrip("/")
    return yaml.safe_dump(configuration)


def _is_installed(package: str) -> bool:
    try:
        return bool(get_package_prefix(package))
    except (PackageNotFoundError, OSError):
        return False


def _if_installed(package: str, **details: Any) -> Any:
    if not _is_installed(package):
        return LogInfo(msg=f"{package} is not installed; going on without it.")
    return Node(package=package, executable=package, **details)


def _scratch_file(namespace: str, name: str, text: str) -> str:
    """A file beside this launch's logs."""
    path = Path(launch_config.log_dir, namespace, name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return str(path)


def _is_included(context: Any) -> bool:
    """Whether another launch file includes this one. Only the command line tells."""
    path, words = Path(context.locals.current_launch_file_path), sys.argv[1:]
    by_package = ("orc_control", path.name) in pairwise(words)
    return not (by_package or any(os.path.realpath(word) == str(path.resolve()) for word in words))


def _default(argument: Declaration) -> str | None:
    if (value := argument.default) is ...:
        return None
    return str(value).lower() if isinstance(value, bool) else str(value)
