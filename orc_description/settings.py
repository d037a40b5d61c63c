"""Settings are declared once; validation, ROS parameters and the docs come from the declaration."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field


class Settings(BaseModel):
    """Base of every group of settings."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def setting(
    default: Any = ..., *, meaning: str, unit: str = "", low: float | None = None, high: float | None = None
) -> Any:
    """Declare a setting with its default, meaning, unit and inclusive range."""
    return Field(default, description=meaning, ge=low, le=high, json_schema_extra={"unit": unit})
