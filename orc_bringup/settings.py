"""The parameters of the nodes. Launch arguments and the options of `orc up` are made from the same ones."""

from orc_description.settings import setting
from orc_runtime.settings import HardwareSettings, LifecycleSettings, NodeSettings, TaskSettings

__all__ = [
    "GAINS_MEANING",
    "ControllerSettings",
    "GoalSettings",
    "HardwareSettings",
    "JoystickSettings",
    "LawSettings",
    "NodeSettings",
    "TrajectorySettings",
]

GAINS_MEANING = "A gains file, or the preset `rigid`. Default: gains derived from the URDF."
PREFIX_MEANING = "Goals may be in `base_link` with or without this prefix."


class QuietSettings(NodeSettings):
    quiet: bool = setting(True, meaning="Keep a hanging load from swinging.")


class JoystickSettings(NodeSettings):
    joystick: str = setting("", meaning="A joystick file, or `default`; it starts the joystick node.")


class LawSettings(LifecycleSettings, QuietSettings):
    law: str = setting("orc", meaning="orc, published, vdc, pd, adsc or conventional.")
    estimates: str = setting(
        "", meaning="The file of `save_estimates` and `load_estimates`; loaded at the start if it exists."
    )


class ControllerSettings(LawSettings):
    gains_file: str = setting("", meaning=GAINS_MEANING)
    frame_prefix: str = setting("", meaning=PREFIX_MEANING)


class GoalSettings(TaskSettings, QuietSettings):
    max_goal_age: float = setting(
        2.0, unit="s", low=0, high=3600, meaning="A goal whose stamp is older is refused; 0: never."
    )


class TrajectorySettings(GoalSettings):
    frame_prefix: str = setting("", meaning=PREFIX_MEANING)
