"""Copies benchmark results into the manual, so that no figure there is typed."""

import re
from collections.abc import Iterable
from pathlib import Path

from orc_description.errors import InputError
from orc_description.files import read_text
from orc_description.outputs import write_atomically

PLACE = re.compile(r"(<!-- orc bench: (.+?) -->\n)(?:\|.*\n)*")  # a page's place for the table of that title
_TABLE = re.compile(r"^### (.+)\n\n((?:\|.*\n)+)", re.MULTILINE)


def publish(results: Iterable[Path], manual: Path) -> list[str]:
    """Renew each table and plot that the manual has a place for. Returns their names."""
    tables: dict[str, list[str]] = {}
    plots: dict[str, Path] = {}
    for folder in results:
        for title, table in _TABLE.findall(read_text(folder / "results.md")):
            rows = table.splitlines(keepends=True)
            tables[title] = tables[title] + rows[2:] if title in tables else rows
        plots |= {path.name: path for path in folder.glob("plots/*.png")}
    if not (pages := sorted(manual.rglob("*.md"))):
        raise InputError(f"{manual}: holds no Markdown page; expected the manual's folder")
    renewed = []
    for page in pages:
        text = page.read_text(encoding="utf-8")
        if titles := [title for _, title in PLACE.findall(text) if title in tables]:
            write_atomically(
                page, PLACE.sub(lambda m: m[1] + "".join(tables[m[2]]) if m[2] in tables else m[0], text)
            )
            renewed += titles
    for path in manual.glob("images/*.png"):
        if path.name in plots:
            write_atomically(path, plots[path.name].read_bytes())
            renewed.append(path.name)
    return renewed
