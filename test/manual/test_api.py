"""The API reference lists every name that the manual and the examples use."""

import re
from importlib import import_module

from support.reader import ROOT

LISTED = re.findall(r"^::: (\S+)", (ROOT / "docs/api.md").read_text("utf-8"), re.MULTILINE)
TEXTS = [
    path.read_text("utf-8")
    for path in (ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("examples/*.py"))
]


def test_each_listed_module_declares_names_that_exist():
    for module in map(import_module, LISTED):
        assert [name for name in module.__all__ if not hasattr(module, name)] == []


def test_every_name_that_is_imported_or_quoted_is_public():
    used = set()
    for text in TEXTS:
        for module, names in re.findall(r"^from (orc_\S+) import ([\w, ]+)", text, re.MULTILINE):
            used |= {(module, name.strip()) for name in names.split(",")}
        used |= set(re.findall(r"`(orc_[a-z_.]+)\.([A-Z]\w+)`", text))
    assert len(used) > 25
    assert {(m, name) for m, name in used if m not in LISTED or name not in import_module(m).__all__} == set()
