"""Declares settings, and validates data against them."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator
from pydantic.fields import FieldInfo

from orc_description.errors import InputError, Problems, unknown_choice
from orc_description.files import read_yaml
from orc_description.settings.fields import (
    choices_of,
    fields_by_key,
    is_group,
    leaf_types,
    outer_type,
    range_of,
)
from orc_description.settings.messages import explain

Model = TypeVar("Model", bound=BaseModel)
Value = TypeVar("Value")


class Settings(BaseModel):
    """Base of every group of settings. Keys and choices may be in any letter case."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _read_as_meant(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        fields = fields_by_key(cls)
        _check_version(fields.get("version"), data)
        closed = cls.model_config.get("extra") == "forbid"
        values = {}
        for key, value in match_names(data, fields, "key", keep_unknown=not closed).items():
            field = fields.get(key)
            if field is None:
                values[key] = value
            elif value is not None or not _is_optional_section(field):
                values[key] = _tidy(key, value, leaf_types(field.annotation))
        return values


def setting(
    default: Any = ..., *, meaning: str, unit: str = "", low: float | None = None, high: float | None = None
) -> Any:
    """Declare a setting with its default, meaning, unit and inclusive range."""
    return Field(default, description=meaning, ge=low, le=high, json_schema_extra={"unit": unit})


def parse_settings(model: type[Model], data: Any, source: object) -> Model:
    """Validate plain data. The InputError names `source`, the key and the expected value."""
    try:
        return model.model_validate({} if data is None else data)
    except ValidationError as error:
        raise InputError(f"{source}: {explain(model, error.errors(include_url=False)[0])}") from None


def parse_all_settings(model: type[Model], data: Any, source: object) -> Model:
    """`parse_settings`, with an InputError that lists every mistake."""
    problems = Problems()
    try:
        return model.model_validate({} if data is None else data)
    except ValidationError as error:
        for each in error.errors(include_url=False):
            problems.add(": ".join(filter(None, (str(source), explain(model, each)))))
    problems.refuse()
    raise AssertionError("pydantic named no error")


def load_settings(model: type[Model], path: Path | str) -> Model:
    """Read and validate a YAML file."""
    return parse_settings(model, read_yaml(path), path)


def match_names(
    given: Mapping[Any, Value], names: Iterable[str], kind: str, keep_unknown: bool = False
) -> dict[str, Value]:
    """`given` under the proper spelling of `names`, whatever the letter case, hyphens or spaces."""
    valid = list(names)
    proper = {_folded(name): name for name in valid}
    matched: dict[str, Value] = {}
    for key, value in given.items():
        name = key if key in valid else proper.get(_folded(key), key if keep_unknown else None)
        if name is None and value is None and isinstance(key, int | float):
            raise InputError(f"{key} stands alone; write numbers with a decimal point, not a comma")
        if name is None:
            raise InputError(unknown_choice(kind, key, valid))
        if name in matched:
            raise InputError(f"the {kind} {name!r} is given twice")
        matched[name] = value
    return matched


def _folded(key: object) -> str:
    return re.sub(r"[- ]", "_", str(key).strip().lower())


def _check_version(field: FieldInfo | None, data: Mapping[Any, Any]) -> None:
    """Comes before all else, because a newer file has keys that would be reported as mistakes."""
    given = next((value for key, value in data.items() if _folded(key) == "version"), None)
    newest = field and (range_of(field)[1] or field.default)
    if isinstance(given, int | float) and isinstance(newest, int | float) and given > newest:
        raise InputError(f"version {given} is newer than this release reads ({newest}); update orc_control")


def _tidy(key: str, value: Any, leaves: list[Any]) -> Any:
    """Refuse true and false as numbers, which pydantic would take for 1 and 0, and spell choices."""
    if bool in leaves or Any in leaves or any(map(is_group, leaves)):
        return value
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, bool) and (float in leaves or int in leaves):
        raise InputError(f"{key}: expected a number, got {str(value).lower()}")
    if isinstance(value, list | tuple):
        return type(value)(_tidy(key, item, leaves) for item in value)
    if isinstance(value, dict):
        return {name: _tidy(f"{key}.{name}", item, leaves) for name, item in value.items()}
    if isinstance(value, str):
        return next((choice for choice in choices_of(leaves) if _folded(choice) == _folded(value)), value)
    return value


def _is_optional_section(field: FieldInfo) -> bool:
    """A heading whose lines are all commented out reads as null, and means the default."""
    kind = outer_type(field.annotation)
    return not field.is_required() and (kind in (dict, list) or is_group(kind))
