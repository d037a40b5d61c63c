"""What a pydantic field says of itself: its types, choices, unit and range."""

from collections.abc import Iterator
from enum import Enum
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo


def fields_by_key(model: type[BaseModel]) -> dict[str, FieldInfo]:
    fields = {field.alias or name: field for name, field in model.model_fields.items()}
    return {**model.model_fields, **fields} if model.model_config.get("populate_by_name") else fields


def leaf_types(annotation: Any) -> list[Any]:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin in (None, Literal):
        return [annotation]
    inner = arguments[:1] if origin is Annotated else arguments[1:] if origin is dict else arguments
    return [leaf for argument in inner for leaf in leaf_types(argument)]


def choices_of(leaves: list[Any]) -> Iterator[Any]:
    for leaf in leaves:
        if get_origin(leaf) is Literal:
            yield from get_args(leaf)
        elif isinstance(leaf, type) and issubclass(leaf, Enum):
            yield from (member.value for member in leaf)


def is_group(leaf: Any) -> bool:
    return isinstance(leaf, type) and issubclass(leaf, BaseModel)


def group_in(annotation: Any) -> type[BaseModel] | None:
    return next((leaf for leaf in leaf_types(annotation) if is_group(leaf)), None)


def outer_type(annotation: Any) -> Any:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin in (Union, UnionType, Annotated):
        return outer_type(next(argument for argument in arguments if argument is not NoneType))
    if origin is Literal:
        return type(arguments[0])
    return list if origin is tuple else origin or annotation


def unit_of(field: FieldInfo) -> str:
    extra = field.json_schema_extra
    return str(extra.get("unit", "")) if isinstance(extra, dict) else ""


def range_of(field: FieldInfo) -> tuple[float | None, float | None]:
    low, high = (
        next((getattr(rule, name) for rule in field.metadata for name in names if hasattr(rule, name)), None)
        for names in (("ge", "gt"), ("le", "lt"))
    )
    return low, high
