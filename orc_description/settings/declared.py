"""Lists the settings of a model, for ROS parameters and the docs."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel

from orc_description.settings.fields import (
    choices_of,
    group_in,
    leaf_types,
    outer_type,
    range_of,
    unit_of,
)


@dataclass(frozen=True)
class Declaration:
    """One setting. `default` is `...` where a value must be given."""

    name: str  # dotted; <name> stands for any key of a mapping and [] for any item of a list
    default: Any
    unit: str
    low: float | None
    high: float | None
    meaning: str
    type: type  # float, int, bool, str, list or dict
    choices: tuple[Any, ...] = ()


def declarations(model: type[BaseModel] | BaseModel, prefix: str = "") -> list[Declaration]:
    """Every setting of a model and its groups. Of an instance, the values stand as the defaults."""
    return list(_declare(model, prefix))


def _declare(model: type[BaseModel] | BaseModel, prefix: str) -> Iterator[Declaration]:
    is_instance = isinstance(model, BaseModel)
    for name, field in (type(model) if isinstance(model, BaseModel) else model).model_fields.items():
        path = prefix + (field.alias or name)
        if is_instance:
            default = getattr(model, name)
        else:
            default = ... if field.is_required() else field.get_default(call_default_factory=True)
        kind, group = outer_type(field.annotation), group_in(field.annotation)
        if group is None:
            choices = tuple(choices_of(leaf_types(field.annotation)))
            meaning = field.description or ""
            yield Declaration(path, default, unit_of(field), *range_of(field), meaning, kind, choices)
        elif kind is dict and is_instance:
            for key, item in (default or {}).items():
                yield from _declare(item, f"{path}.{key}.")
        elif kind in (dict, list):
            yield from _declare(group, f"{path}.<name>." if kind is dict else f"{path}[].")
        else:
            yield from _declare(default if isinstance(default, BaseModel) else group, f"{path}.")
