import re
import typing
from pathlib import Path

from orc_bringup.settings_reference import COMMAND, SECTIONS, render
from orc_description.settings import Settings

ROOT = Path(__file__).parents[2]


def test_page_is_current():
    assert (ROOT / "docs/settings.md").read_text("utf-8") == render(), f"run: {COMMAND}"


def modules_of(annotation):
    if isinstance(annotation, type) and issubclass(annotation, Settings):
        yield from (base.__module__ for base in annotation.__mro__)
        inner = [field.annotation for field in annotation.model_fields.values()]
    else:
        inner = typing.get_args(annotation)
    for item in inner:
        yield from modules_of(item)


def test_every_module_that_declares_settings_is_on_the_page():
    """The nodes' parameters, in orc_bringup, have their own page."""
    declaring = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts)
        for package in ("orc_description", "orc_controller", "orc_hardware", "orc_tuning")
        for path in (ROOT / package).rglob("*.py")
        if re.search(r"= setting\(", path.read_text("utf-8"))
    }
    assert declaring and declaring <= {name for section in SECTIONS for name in modules_of(section.model)}
