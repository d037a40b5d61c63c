"""The arguments of each launch file. They need no ROS, so the docs can be checked against them anywhere."""

from collections.abc import Collection, Iterable
from typing import Literal

from orc_bringup.processes import SystemOptions
from orc_bringup.settings import GoalSettings
from orc_bringup.spelling import meant
from orc_description.errors import InputError, unknown_choice
from orc_description.settings import Declaration, Settings, declarations, setting

# What only a simulation reads.
SIMULATION_ONLY = ("plant", "seed", "arm_on_start", "lockstep", "real_time_factor", "run_until")
# What launch and launch_ros themselves keep among the arguments.
_LAUNCHS_OWN = {"launch-prefix", "launch-prefix-filter", "emulate_tty", "sigterm_timeout", "sigkill_timeout"}
_LAUNCHS_OWN |= {"ros_namespace", "ros_remaps", "global_params"}


class Placed(Settings):
    namespace: str = setting("", meaning="The namespace of this machine's nodes, topics and services.")


class TrajectoryArguments(Placed, GoalSettings):
    pass


class DisplayArguments(Placed):
    display: bool = setting(True, meaning="Start the display node and robot_state_publisher.")
    rviz: bool = setting(True, meaning="Start RViz.")
    browser: bool = setting(False, meaning="Start `orc view`.")


class SystemArguments(DisplayArguments, SystemOptions):
    pass


class RobotArguments(SystemArguments):
    hardware: Literal["ethercat", "controller_manager"] = setting("ethercat", meaning="The back end.")


class SimArguments(SystemArguments):
    hardware: Literal["plant", "virtual-ethercat"] = setting("plant", meaning="The back end.")


class ManagerArguments(DisplayArguments):
    urdf: str = setting("", meaning="A URDF or xacro. Default: the reference crane.")
    plant: Literal["site", "ideal"] = setting("site", meaning="The kind of simulated plant.")
    seed: int = setting(0, low=0, high=2**31 - 1, meaning="Draws the simulated plant.")
    limits: str = setting("", meaning="The supervisor's limits file.")


class ViewArguments(DisplayArguments):
    urdf: str = setting(
        "", meaning="A URDF or xacro. Default: the running system's, else the reference crane."
    )


class ReplayArguments(DisplayArguments):
    bag: str = setting(meaning="The rosbag2 or CSV log to play.")
    namespace: str = setting("replay", meaning="Where to play it; one with a machine in it is refused.")
    urdf: str = setting("", meaning="A URDF or xacro. Default: the recorded one, else the reference crane.")
    speed: float = setting(1.0, low=0.01, high=100, meaning="Of playing; 1 is real time.")
    repeat: bool = setting(False, meaning="Play again and again; otherwise the launch ends with the bag.")


ARGUMENTS: dict[str, type[Settings]] = {
    "robot.launch.py": RobotArguments,
    "sim.launch.py": SimArguments,
    "ros2_control.launch.py": ManagerArguments,
    "view.launch.py": ViewArguments,
    "replay.launch.py": ReplayArguments,
    "trajectory.launch.py": TrajectoryArguments,
}


def arguments_of(model: type[Settings]) -> list[Declaration]:
    unused = {RobotArguments: SIMULATION_ONLY, SimArguments: ("interface",)}.get(model, ())
    return [each for each in declarations(model) if each.name not in unused]


def check_names(given: Iterable[str], declared: list[str], chosen: Collection[str], included: bool) -> None:
    """Refuse an argument that the file does not take, which launch would ignore without a word.

    An `included` file also sees the arguments of the one that includes it. It refuses only a name that
    looks like one of its own, and only if that one was not `chosen` too.
    """
    for name in given:
        if name in declared or name in _LAUNCHS_OWN:
            continue
        near = meant(name, declared)
        if not included:
            raise InputError(f"launch: {unknown_choice('argument', name, declared)}")
        if near and near not in chosen:
            raise InputError(
                f"launch: unknown argument {name!r} (did you mean {near!r}?); if it is the including file's "
                "own, put the include in a group that does not forward it"
            )
