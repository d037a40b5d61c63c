"""An MkDocs hook: files outside docs/ that a page links to are copied into the site, as text."""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[1]
LINK = re.compile(r"\]\(\.\./([^)#]+)\)")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for name in {name for page in files.documentation_pages() for name in LINK.findall(page.content_string)}:
        files.append(File.generated(config, f"files/{name}.txt", content=(ROOT / name).read_bytes()))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    return LINK.sub(r"](files/\1.txt)", markdown)
