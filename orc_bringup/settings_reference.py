"""Prints docs/settings.md from the declarations of the settings."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from orc_bags.options import ReadOptions
from orc_bringup.joystick import JoystickFile
from orc_controller.gains import AdscGains, ConventionalGains, OrcGains, PdGains
from orc_controller.gains.files import GainsFormat
from orc_controller.safety import SafetyLimits
from orc_controller.trajectory import Task
from orc_description.hydraulics_file import HydraulicsFile
from orc_description.overlay import Overlay
from orc_description.settings import Declaration, Settings, declarations
from orc_description.transmissions import PLUGINS
from orc_description.urdf import parameters as urdf
from orc_description.urdf.control import Gearing
from orc_hardware.ethercat.bus_file import BusFile
from orc_hardware.ethercat.slave_file import SlaveDescription

COMMAND = "python -m orc_bringup.settings_reference > docs/settings.md"

_INTRODUCTION = f"""# Settings

Every key of every file that users write. `orc check FILE` checks any of them. ROS parameters and launch
arguments are in [ros.md](ros.md). This page is generated from the declarations in the code:

```sh
{COMMAND}
```

In a key, a dot stands for one level of nesting, `<name>` for a joint's name and `[]` for each item of a list.
Ranges include their ends.

## How files are read

| Subject | Rule |
|---|---|
| Encoding | UTF-8, UTF-16 or UTF-32, with any line ends. Comments may be in any code page. |
| Numbers | `2e-8`, `50` for `50.0` and `0x1A` are numbers, and `010` is ten. \
A decimal comma, `true`, NaN and infinity are refused. |
| Keys | Letter case does not count, and `-` or a space may stand for `_`. \
An unknown key is refused with the nearest valid one, and so is a repeated key. |
| `version` | 1 where absent. A file from a newer release is refused. |
| Size | At most 1 MiB, 32 levels of nesting and 100,000 values, with aliases counted as written out. |
"""


class Section(NamedTuple):
    title: str
    text: str
    model: type[Settings]
    without_default: str = "required"
    shown_above: type[Settings] | None = None  # its settings are left out


SECTIONS = (
    Section("Task", "See [tasks.md](tasks.md).", Task),
    Section("Safety limits", "`--limits`; see [safety.md](safety.md).", SafetyLimits),
    Section("Gains file", "`--gains`: these keys, and any of the gains of one law below.", GainsFormat),
    Section(
        "Gains of orc, published and vdc",
        "Derived gains follow from the URDF; see [control-law.md](control-law.md). Defaults are for `orc`.",
        OrcGains,
        "derived",
    ),
    Section("Gains of pd", "", PdGains, "derived"),
    Section("Gains of adsc", "", AdscGains, "derived"),
    Section("Gains of conventional", "", ConventionalGains, "derived"),
    Section("Joystick file", "For tip control; see [tool-work.md](tool-work.md).", JoystickFile),
    Section("Hydraulics file", "From `orc init`; see [your-machine.md](your-machine.md).", HydraulicsFile),
    Section("Bus file", "`--bus`; see [ethercat.md](ethercat.md).", BusFile),
    Section("Slave description", "The slave format of ethercat_driver_ros2.", SlaveDescription),
    Section("Map file", "`--map-file`; see [bags.md](bags.md).", ReadOptions),
    Section("Overlay", "`--overlay`; see [machine.md](machine.md#overlays).", Overlay),
    Section(
        "URDF: hardware",
        "The `<param>`s of `<hardware>`; see [machine.md](machine.md).",
        urdf.SystemParameters,
    ),
    Section(
        "URDF: voltage command",
        "The `<param>` of each `<command_interface>`. A symmetric `min` and `max` are read in its place, but "
        "ros2_control's parser complains of them.",
        urdf.VoltageLimit,
    ),
    Section("URDF: a transmission's joint", "Tags in its `<joint>`, not params.", Gearing),
    Section("URDF: every transmission", "The valve, its circuit and the losses.", urdf.DriveParameters),
    Section(
        "URDF: every transmission but Motor", "", urdf.CylinderParameters, shown_above=urdf.DriveParameters
    ),
    *(
        Section(f"URDF: {plugin.partition('/')[2]}", "", kind.Parameters, shown_above=urdf.CylinderParameters)
        for plugin, (_, kind) in PLUGINS.items()
    ),
)


def render() -> str:
    """The whole page."""
    return "\n".join([_INTRODUCTION, *(line for section in SECTIONS for line in _lines(section))])


def _lines(section: Section) -> Iterator[str]:
    yield f"## {section.title}\n"
    if section.text:
        yield f"{section.text}\n"
    yield "| Key | Default | Unit | Range | Meaning |\n|---|---|---|---|---|"
    shown = declarations(section.shown_above) if section.shown_above else []
    for item in declarations(section.model):
        if item not in shown:
            yield table_row(item, section.without_default)
    yield ""


def table_row(item: Declaration, without_default: str = "required") -> str:
    """Key, default, unit, range and meaning."""
    default = without_default if item.default is ... else _value(item.default)
    cells = (f"`{item.name}`", default, item.unit, _range(item), _escaped(item.meaning))
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def _escaped(text: str) -> str:
    """Outside code spans, Markdown would take <channel> for a tag."""
    return re.sub(r"(`[^`]*`)|<", lambda match: match[1] or "&lt;", text)


def _value(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:g}"
    if isinstance(value, int):
        return str(value)
    return f"`{value}`" if value else ""


def _range(item: Declaration) -> str:
    if item.choices:
        return ", ".join(map(_value, item.choices))
    if item.low is not None and item.high is not None:
        return _value(item.low) if item.low == item.high else f"{_value(item.low)} to {_value(item.high)}"
    if item.low is not None:
        return f"from {_value(item.low)}"
    return "" if item.high is None else f"up to {_value(item.high)}"


if __name__ == "__main__":
    print(render(), end="")
