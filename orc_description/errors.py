"""The errors that a user can cause or meet. Their text is shown as it is, without a traceback."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class OrcError(Exception):
    """Base class of every error of this package."""


class InputError(OrcError, ValueError):
    """A file, argument or message is wrong. Commands exit with status 2."""


class RunError(OrcError, RuntimeError):
    """The input was fine, but the run failed. Commands exit with status 1."""


class Problems:
    """Collects what is wrong with an input, so that all of it can be mended in one go."""

    MOST_LISTED = 30

    def __init__(self) -> None:
        self.found: list[str] = []

    def add(self, problem: str) -> None:
        if problem not in self.found:
            self.found.append(problem)

    @contextmanager
    def noted(self) -> Iterator[None]:
        """Go on after an InputError."""
        try:
            yield
        except InputError as error:
            for problem in getattr(error, "problems", [str(error)]):
                self.add(problem)

    def refuse(self) -> None:
        """Raise one InputError for all, if there are any."""
        if len(self.found) > 1:
            listed = self.found[: self.MOST_LISTED] + ["..."] * (len(self.found) > self.MOST_LISTED)
            error = InputError("\n- ".join([f"{len(self.found)} problems:", *listed]))
            error.problems = self.found  # type: ignore[attr-defined]
            raise error
        if self.found:
            raise InputError(self.found[0])


def unknown_choice(kind: str, given: object, choices: Iterable[str]) -> str:
    """Say that `given` is no valid `kind`, with the nearest choice and all valid ones."""
    valid = list(choices)
    nearest = get_close_matches(str(given), valid, n=1)
    hint = f" (did you mean {nearest[0]!r}?)" if nearest else ""
    return f"unknown {kind} {given!r}{hint}; expected one of: {', '.join(valid)}"
