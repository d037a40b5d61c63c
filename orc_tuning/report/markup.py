"""The parts of the page. Every text that came from a file passes through `escape` or `json_block`."""

import json
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

from orc_tuning.report.findings import Finding

_SECTION_OF_FINDING = {
    "saturation": "voltages",
    "chatter": "voltages",
    "cavitation": "pressures",
    "low supply": "pressures",
    "overruns": "timing",
}


@dataclass(frozen=True)
class Table:
    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[Any]]
    folded: bool = False


def table(content: Table, colours: Sequence[str] = ()) -> str:
    """`colours` marks the columns after the first as runs."""
    if not content.rows:
        return ""
    marks = ["", *(f'<span class="swatch" style="background:{colour}"></span>' for colour in colours)]
    marks += [""] * len(content.headers)
    head = "".join(
        f"<th>{mark}{escape(text)}</th>" for mark, text in zip(marks, content.headers, strict=False)
    )
    body = "".join(
        f"<tr><th>{_cell(first)}</th>{''.join(f'<td>{_cell(value)}</td>' for value in others)}</tr>"
        for first, *others in content.rows
    )
    card = (
        f'<div class="card scroll"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'
    )
    if content.folded:
        return f"<details><summary>{escape(content.title)}</summary>{card}</details>"
    return (f"<h3>{escape(content.title)}</h3>" if content.title else "") + card


def finding_card(finding: Finding) -> str:
    title = finding.kind.capitalize() + (f": {finding.joint}" if finding.joint else "")
    section = _SECTION_OF_FINDING.get(finding.kind, "tracking")
    button = (
        f'<button data-time="{finding.time:.3f}" data-section="{section}">see {finding.time:.1f} s</button>'
    )
    advice = re.sub("`(.*?)`", r"<code>\1</code>", escape(finding.advice))
    settings = " ".join(f"<code>{escape(setting)}</code>" for setting in finding.settings)
    return (
        f'<div class="card finding"><h3>{button}{escape(title)}</h3>{paragraphs([finding.text])}'
        f'<p class="soft">{advice}</p><p>Look at {settings}</p></div>'
    )


def paragraphs(texts: Iterable[str], style: str = "") -> str:
    return "".join(f'<p class="{style}">{escape(text)}</p>' for text in texts)


def grid(cards: Iterable[str]) -> str:
    return f'<div class="grid">{"".join(cards)}</div>'


def json_block(name: str, content: object) -> str:
    text = json.dumps(content).replace("<", "\\u003c")  # so that no name can end the element
    return f'<script type="application/json" id="{name}">{text}</script>'


def _cell(value: Any) -> str:
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return "&ndash;"
    if isinstance(value, float):
        return f"{value:.0f}" if 1e3 <= abs(value) < 1e6 else f"{value:.3g}"
    return escape(str(value))
