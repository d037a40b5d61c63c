"""Puts pydantic's errors into words."""

import re
import reprlib
from typing import Any

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from orc_description.errors import unknown_choice
from orc_description.settings.fields import (
    choices_of,
    fields_by_key,
    group_in,
    leaf_types,
    range_of,
    unit_of,
)


def explain(model: type[BaseModel], error: Any) -> str:
    """One of pydantic's errors as "key: expected ..., got ..."."""
    path, field = "", None
    group: type[BaseModel] | None = model
    for step in error["loc"]:
        if group is not None and step in fields_by_key(group):
            field = fields_by_key(group)[step]
            group = group_in(field.annotation)
        path += f"[{step}]" if isinstance(step, int) else f".{step}"
    where = f"{path.lstrip('.')}: " if path else ""
    kind, given = error["type"], error["input"]
    if kind in ("value_error", "assertion_error"):
        return f"{where}{error['ctx']['error']}"
    if kind == "extra_forbidden" and group is not None:
        return where + unknown_choice("key", error["loc"][-1], fields_by_key(group))
    if field is not None and given is not None and kind in ("literal_error", "enum"):
        return where + unknown_choice("value", given, map(str, choices_of(leaf_types(field.annotation))))
    if kind == "missing":
        return f"{where}is missing; expected {_expected(field, error)}"
    comma = isinstance(given, str) and re.fullmatch(r"[-+]?[\d.]+,\d+\S*", given)
    hint = "; write numbers with a decimal point, not a comma" if comma else ""
    shown = "nothing" if given is None else reprlib.repr(given)
    return f"{where}expected {_expected(field, error)}, got {shown}{hint}"


def _expected(field: FieldInfo | None, error: Any) -> str:
    kind = error["type"]
    if field is None or kind in ("model_type", "dict_type", "model_attributes_type"):
        return "lines of `key: value`"
    leaves = leaf_types(field.annotation)
    if kind in ("too_long", "too_short"):
        bound = "at most" if kind == "too_long" else "at least"
        return f"{bound} {error['ctx'].get('max_length') or error['ctx'].get('min_length')} items"
    if kind in ("list_type", "tuple_type"):
        return "a list"
    if float not in leaves and int not in leaves:
        if kind == "missing":
            return (field.description or "a value").rstrip(".")
        return error["msg"].removeprefix("Input should be ")
    low, high = range_of(field)
    number = "a finite number" if float in leaves else "a whole number"
    if low is not None and high is not None:
        number += f" from {low:g} to {high:g}"
    elif low is not None or high is not None:
        number += f" of at least {low:g}" if low is not None else f" of at most {high:g}"
    return f"{number} [{unit_of(field)}]" if unit_of(field) else number
