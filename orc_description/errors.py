"""The errors that a user can cause or meet. Their text is shown as it is, without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class OrcError(Exception):
    """Base class of every error of this package."""


class InputError(OrcError, ValueError):
    """A file, argument or message is wrong. Commands exit with status 2."""


class RunError(OrcError, RuntimeError):
    """The input was fine, but the run failed. Commands exit with status 1."""


def unknown_choice(kind: str, given: object, choices: Iterable[str]) -> str:
    """Say that `given` is no valid `kind`, with the nearest choice and all valid ones."""
    valid = list(choices)
    nearest = get_close_matches(str(given), valid, n=1)
    hint = f" (did you mean {nearest[0]!r}?)" if nearest else ""
    return f"unknown {kind} {given!r}{hint}; expected one of: {', '.join(valid)}"
