"""The tables of the manual that the fault matrix is held to."""

import re
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"


def rows(heading, page):
    """Those of the last table under `heading`, each as {column: text}."""
    section = (DOCS / page).read_text().split(f"# {heading}\n")[1].split("\n#")[0]
    lines = re.findall(r"(?:^\|.*\n)+", section, re.MULTILINE)[-1].splitlines()
    header, _, *body = ([cell.strip().strip("`") for cell in line[1:-1].split("|")] for line in lines)
    return [dict(zip(header, row, strict=True)) for row in body]


def table(heading):
    """The rows of a table of safety.md, by their first cell."""
    return {next(iter(row.values())): row for row in rows(heading, "safety.md")}
