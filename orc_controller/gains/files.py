"""Gains files: plain YAML, or a ROS parameter file with the same keys under `gains`."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import yaml

from orc_controller.gains.declared import Gains, flatten
from orc_controller.gains.derived import derive_gains
from orc_description.errors import InputError
from orc_description.files import read_yaml
from orc_description.machine import Machine
from orc_description.outputs import write_atomically
from orc_description.settings import Settings, parse_settings, setting

GainsSource: TypeAlias = Gains | Mapping[str, Any] | os.PathLike[str] | str | None

_ROS_MARK = "ros__parameters."


class GainsFormat(Settings):
    """The keys of a gains file that are no gains. A ROS parameter file has them under `gains_format`."""

    version: int = setting(1, low=1, high=1, meaning="Version of the file's format.")
    law: str | None = setting(None, meaning="The law that the gains are for; any other refuses them.")


def load_gains(
    machine: Machine, law: str = "orc", source: GainsSource = None, base: Gains | None = None
) -> Gains:
    """The gains in `source`, over `base` or else over those derived from the URDF."""
    base = base or derive_gains(machine, law)
    if source is None:
        return base
    if isinstance(source, Gains):
        if type(source) is type(base) and source.joints.keys() == base.joints.keys():
            return source
        raise InputError(
            f"gains: these are not gains of the law {law!r} for {', '.join(machine.joint_names)}"
        )
    name = "gains" if isinstance(source, Mapping) else str(source)
    data = read_yaml(Path(source)) if isinstance(source, str | os.PathLike) else source
    if not isinstance(data, Mapping | None):
        raise InputError(f"{name}: expected lines of `gain: value`")
    header, values = _split(flatten(data or {}), name)
    written_for = parse_settings(GainsFormat, header, name).law
    if written_for is not None and written_for.lower() != law:
        raise InputError(f"{name}: law: these gains are for {written_for!r}, but the law in use is {law!r}")
    return base.with_values(values, name)


def save_gains(path: Path, gains: Gains, law: str | None = None) -> None:
    """Write a ROS parameter file, which `--gains` reads too."""
    header = GainsFormat(law=law).model_dump(exclude_none=True)
    parameters = {"gains_format": header, "gains": gains.model_dump()}
    write_atomically(Path(path), yaml.safe_dump({"/**": {"ros__parameters": parameters}}, sort_keys=False))


def _split(flat: dict[str, Any], source: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """The header and the gains. Other parameters of a ROS parameter file belong to its nodes."""
    if not any(_ROS_MARK in key.lower() for key in flat):
        header = {key: value for key, value in flat.items() if key.lower() in GainsFormat.model_fields}
        return header, {key: value for key, value in flat.items() if key not in header}
    groups: dict[str, dict[str, Any]] = {"gains_format": {}, "gains": {}}
    for key, value in flat.items():
        group, _, name = key[key.lower().find(_ROS_MARK) + len(_ROS_MARK) :].partition(".")
        if name and group.lower() in groups and groups[group.lower()].setdefault(name, value) is not value:
            raise InputError(f"{source}: {group}.{name}: is given for more than one node; keep one")
    if not groups["gains"]:
        raise InputError(f"{source}: expected gains under `ros__parameters: gains:`, but found none")
    return groups["gains_format"], groups["gains"]
