"""Settings are declared once; validation, ROS parameters and the docs come from the declaration."""

import re
import reprlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from enum import Enum
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator
from pydantic.fields import FieldInfo

from orc_description.errors import InputError, unknown_choice
from orc_description.files import read_yaml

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
        fields = _fields_by_key(cls)
        _check_version(fields.get("version"), data)
        closed = cls.model_config.get("extra") == "forbid"
        values = {}
        for key, value in match_names(data, fields, "key", keep_unknown=not closed).items():
            field = fields.get(key)
            if field is None:
                values[key] = value
            elif value is not None or not _is_optional_section(field):
                values[key] = _tidy(key, value, _leaf_types(field.annotation))
        return values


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
        raise InputError(f"{source}: {_explain(model, error.errors(include_url=False)[0])}") from None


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
        kind, group = _outer_type(field.annotation), _group_in(field.annotation)
        if group is None:
            choices = tuple(_choices(_leaf_types(field.annotation)))
            meaning = field.description or ""
            yield Declaration(path, default, _unit(field), *_range(field), meaning, kind, choices)
        elif kind is dict and is_instance:
            for key, item in (default or {}).items():
                yield from _declare(item, f"{path}.{key}.")
        elif kind in (dict, list):
            yield from _declare(group, f"{path}.<name>." if kind is dict else f"{path}[].")
        else:
            yield from _declare(default if isinstance(default, BaseModel) else group, f"{path}.")


def _fields_by_key(model: type[BaseModel]) -> dict[str, FieldInfo]:
    fields = {field.alias or name: field for name, field in model.model_fields.items()}
    return {**model.model_fields, **fields} if model.model_config.get("populate_by_name") else fields


def _folded(key: object) -> str:
    return re.sub(r"[- ]", "_", str(key).strip().lower())


def _check_version(field: FieldInfo | None, data: Mapping[Any, Any]) -> None:
    """Comes before all else, because a newer file has keys that would be reported as mistakes."""
    given = next((value for key, value in data.items() if _folded(key) == "version"), None)
    newest = field and (_range(field)[1] or field.default)
    if isinstance(given, int | float) and isinstance(newest, int | float) and given > newest:
        raise InputError(f"version {given} is newer than this release reads ({newest}); update orc_control")


def _tidy(key: str, value: Any, leaves: list[Any]) -> Any:
    """Refuse true and false as numbers, which pydantic would take for 1 and 0, and spell choices."""
    if bool in leaves or Any in leaves or _has_group(leaves):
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
        return next((choice for choice in _choices(leaves) if _folded(choice) == _folded(value)), value)
    return value


def _leaf_types(annotation: Any) -> list[Any]:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin in (None, Literal):
        return [annotation]
    inner = arguments[:1] if origin is Annotated else arguments[1:] if origin is dict else arguments
    return [leaf for argument in inner for leaf in _leaf_types(argument)]


def _choices(leaves: list[Any]) -> Iterator[Any]:
    for leaf in leaves:
        if get_origin(leaf) is Literal:
            yield from get_args(leaf)
        elif isinstance(leaf, type) and issubclass(leaf, Enum):
            yield from (member.value for member in leaf)


def _is_group(leaf: Any) -> bool:
    return isinstance(leaf, type) and issubclass(leaf, BaseModel)


def _has_group(leaves: list[Any]) -> bool:
    return any(_is_group(leaf) for leaf in leaves)


def _group_in(annotation: Any) -> type[BaseModel] | None:
    return next((leaf for leaf in _leaf_types(annotation) if _is_group(leaf)), None)


def _is_optional_section(field: FieldInfo) -> bool:
    """A heading whose lines are all commented out reads as null, and means the default."""
    kind = _outer_type(field.annotation)
    return not field.is_required() and (kind in (dict, list) or _is_group(kind))


def _outer_type(annotation: Any) -> Any:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin in (Union, UnionType, Annotated):
        return _outer_type(next(argument for argument in arguments if argument is not NoneType))
    if origin is Literal:
        return type(arguments[0])
    return list if origin is tuple else origin or annotation


def _unit(field: FieldInfo) -> str:
    extra = field.json_schema_extra
    return str(extra.get("unit", "")) if isinstance(extra, dict) else ""


def _range(field: FieldInfo) -> tuple[float | None, float | None]:
    low, high = (
        next((getattr(rule, name) for rule in field.metadata for name in names if hasattr(rule, name)), None)
        for names in (("ge", "gt"), ("le", "lt"))
    )
    return low, high


def _explain(model: type[BaseModel], error: Any) -> str:
    """One of pydantic's errors as "key: expected ..., got ..."."""
    path, field = "", None
    group: type[BaseModel] | None = model
    for step in error["loc"]:
        if group is not None and step in _fields_by_key(group):
            field = _fields_by_key(group)[step]
            group = _group_in(field.annotation)
        path += f"[{step}]" if isinstance(step, int) else f".{step}"
    where = f"{path.lstrip('.')}: " if path else ""
    kind, given = error["type"], error["input"]
    if kind in ("value_error", "assertion_error"):
        return f"{where}{error['ctx']['error']}"
    if kind == "extra_forbidden" and group is not None:
        return where + unknown_choice("key", error["loc"][-1], _fields_by_key(group))
    if field is not None and kind in ("literal_error", "enum"):
        return where + unknown_choice("value", given, map(str, _choices(_leaf_types(field.annotation))))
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
    leaves = _leaf_types(field.annotation)
    if kind in ("too_long", "too_short"):
        bound = "at most" if kind == "too_long" else "at least"
        return f"{bound} {error['ctx'].get('max_length') or error['ctx'].get('min_length')} items"
    if kind in ("list_type", "tuple_type"):
        return "a list"
    if float not in leaves and int not in leaves:
        if kind == "missing":
            return (field.description or "a value").rstrip(".")
        return error["msg"].removeprefix("Input should be ")
    low, high = _range(field)
    number = "a finite number" if float in leaves else "a whole number"
    if low is not None and high is not None:
        number += f" from {low:g} to {high:g}"
    elif low is not None or high is not None:
        number += f" of at least {low:g}" if low is not None else f" of at most {high:g}"
    return f"{number} [{_unit(field)}]" if _unit(field) else number
