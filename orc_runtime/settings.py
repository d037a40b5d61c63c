"""The settings of a running machine. The nodes offer them as parameters."""

from typing import Literal

from orc_description.settings import Settings, setting


class NodeSettings(Settings):
    """What every node takes. An empty text means that a file is not given."""

    urdf: str = setting("", meaning="The machine's URDF or xacro. Default: the reference crane.")
    overlay: str = setting("", meaning="Fitted machine data from `orc identify`.")
    limits: str = setting("", meaning="The supervisor's limits file. Default: derived from the URDF.")
    timeout: float = setting(
        1.0, unit="s", low=0.05, high=60, meaning="Silence after which another node counts as dead."
    )


class LifecycleSettings(NodeSettings):
    autostart: bool = setting(True, meaning="The lifecycle nodes configure and activate themselves.")


class TaskSettings(NodeSettings):
    task: str = setting(
        "default",
        meaning="The task of `run_task`; a simulated machine starts on its first set-point. "
        "The default suits the machine, and is five_points for the reference crane.",
    )


class HardwareSettings(LifecycleSettings, TaskSettings):
    hardware: Literal["plant", "ethercat", "virtual-ethercat", "controller_manager"] = setting(
        "plant", meaning="The back end."
    )
    bus: str = setting("", meaning="The EtherCAT bus file. Default: the reference rig.")
    interface: str = setting("", meaning="The network interface of the EtherCAT bus.")
    record: str = setting("", meaning="A new folder for a rosbag2 of every cycle.")
    record_split: int = setting(
        256, unit="MB", low=1, high=100_000, meaning="Size at which the recording goes on in a new file."
    )
    record_limit: int = setting(
        0,
        unit="MB",
        low=0,
        high=10**9,
        meaning="Beyond this the recording's oldest files are removed; 0: never.",
    )
    black_box: str = setting(
        "", meaning="Where the 10 s before each fault are saved. Default: orc_black_box in the ROS home."
    )
    priority: int = setting(
        80,
        low=0,
        high=99,
        meaning="Real-time priority of the cycle, with locked memory; 0 or lockstep: none.",
    )
    cpu: int = setting(-1, low=-1, high=4095, meaning="The CPU that the cycle is pinned to; -1: any.")
    timing_window: float = setting(
        10.0, unit="s", low=0.1, high=20, meaning="Span of the loop timing in /diagnostics."
    )
    plant: Literal["site", "ideal"] = setting(
        "site",
        meaning="What a simulation runs: site bends, rocks, and has hoses and worn valves; ideal is rigid.",
    )
    seed: int = setting(0, low=0, high=2**31 - 1, meaning="Which mismatched plant a simulation draws.")
    arm_on_start: bool = setting(
        True, meaning="The back end `plant` arms itself once. Every other one comes up disarmed."
    )
    lockstep: bool = setting(
        True, meaning="A simulation waits for the nodes; otherwise late cycles count as on a real machine."
    )
    real_time_factor: float = setting(
        1.0, low=0, high=100, meaning="Speed of an armed simulation in lockstep; 0: as fast as it can."
    )
    run_until: float = setting(
        -1.0,
        unit="s",
        low=-1,
        high=1e9,
        meaning="Time at which the clock of `plant` stands still; -1: never.",
    )

    @property
    def simulated(self) -> bool:
        """Whether the machine's time is its count of cycles."""
        if self.hardware == "ethercat":
            from orc_hardware.ethercat.link import VIRTUAL_INTERFACE

            return self.interface.startswith(f"{VIRTUAL_INTERFACE}@")
        return self.hardware != "controller_manager"
