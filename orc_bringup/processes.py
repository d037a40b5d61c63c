"""Which processes make up a running system. `orc up`, `orc demo` and the launch files all start these."""

import json
import re
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import field_validator, model_validator

from orc_bringup.settings import (
    GAINS_MEANING,
    ControllerSettings,
    GoalSettings,
    HardwareSettings,
    JoystickSettings,
    LawSettings,
    TrajectorySettings,
)
from orc_description.settings import Settings, setting

_NAMESPACE = re.compile(r"([A-Za-z_]\w{0,63}(/[A-Za-z_]\w{0,63}){0,2})?", re.ASCII)


class SystemOptions(LawSettings, HardwareSettings, GoalSettings, JoystickSettings):
    """The launch arguments, and the options of `orc up`."""

    gains: str = setting("", meaning=GAINS_MEANING)
    loop: Literal["composed", "split"] = setting(
        "composed", meaning="Close the loop in one thread, or over topics between two processes."
    )
    namespace: str = setting("", meaning="The namespace of this machine's nodes, topics and services.")
    trajectory: bool = setting(True, meaning="Start the trajectory node; false if it runs on another host.")
    display: bool = setting(False, meaning="Start the node that feeds RViz.")

    @field_validator("namespace")
    @classmethod
    def _check_namespace(cls, namespace: str) -> str:
        if not _NAMESPACE.fullmatch(namespace.strip("/")):
            raise ValueError(
                f"expected letters, digits and underscores, as in crane_a; got {namespace!r:.80}"
            )
        return namespace.strip("/")

    @model_validator(mode="after")
    def _check_interface(self) -> "SystemOptions":
        if self.hardware == "ethercat" and not self.interface:
            raise ValueError("interface: is missing; the back end ethercat needs one, such as enp2s0")
        return self

    @property
    def frame_prefix(self) -> str:
        return f"{self.namespace}/" if self.namespace else ""


@dataclass(frozen=True)
class Process:
    """If an essential process ends, the others are to be ended, in the order of the list."""

    name: str
    module: str
    nodes: tuple[str, ...]
    namespace: str
    parameters: dict[str, dict[str, Any]]  # by node
    essential: bool = True

    def command(self) -> list[str]:
        command = [sys.executable, "-m", self.module, "--ros-args", "-r", f"__ns:=/{self.namespace}"]
        if self.namespace:
            command += ["-r", "/clock:=clock"]
        # The nodes of a process share its parameters: `-p node:name:=value` misses a node in a namespace.
        merged = {name: value for values in self.parameters.values() for name, value in values.items()}
        for name, value in merged.items():
            # JSON is YAML, and its quotes keep a path such as 123 a text.
            command += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
        return command


def processes(options: SystemOptions, extra: Mapping[str, Mapping[str, Any]] | None = None) -> list[Process]:
    """The processes to start, the one with the valves first. `extra` adds parameters by node name."""
    values = options.model_dump() | {"gains_file": options.gains, "frame_prefix": options.frame_prefix}

    def changed(model: type[Settings]) -> dict[str, Any]:
        fields = model.model_fields.items()
        return {name: values[name] for name, field in fields if values[name] != field.default}

    parameters = {
        "hardware": changed(HardwareSettings),
        "controller": changed(ControllerSettings),
        "trajectory": changed(TrajectorySettings),
        "joystick": changed(JoystickSettings),
        "display": {name: values[name] for name in ("urdf", "overlay", "frame_prefix") if values[name]},
    }

    def process(name: str, *nodes: str, module: str = "", essential: bool = True) -> Process:
        own = {node: parameters[node] | dict((extra or {}).get(node, {})) for node in nodes or (name,)}
        module = module or f"orc_bringup.nodes.{name}"
        return Process(name, module, tuple(own), options.namespace, own, essential)

    if options.loop == "composed":
        chosen = [process("composed", "hardware", "controller")]
    else:
        chosen = [process("hardware"), process("controller")]
    if options.trajectory:
        chosen.append(process("trajectory"))
    if options.joystick:
        chosen.append(process("joystick"))
    if options.display:
        chosen.append(process("display", module="orc_bringup.display.node", essential=False))
    return chosen
