"""A serial hydraulic manipulator."""

from dataclasses import dataclass

from orc_description.parts import Joint, Oil, Sensors
from orc_description.signals import Array

MAX_JOINTS = 8


@dataclass(frozen=True, eq=False)
class Machine:
    """Everything that the URDF says. Variants are made with `dataclasses.replace`."""

    name: str
    joints: tuple[Joint, ...]
    transform_tool_to_last_link: Array  # 4x4
    oil: Oil
    sensors: Sensors
    gravity: float  # m/s^2, along -z of base_link
    command_delay: float  # s, from a command to the valve
    urdf: str  # the expanded URDF

    @property
    def joint_names(self) -> list[str]:
        return [joint.name for joint in self.joints]
