"""The one place that reads users' XML files."""

import re
from pathlib import Path
from xml.etree import ElementTree

from orc_description.errors import InputError
from orc_description.files import decode_text, detect_encoding, read_bytes

MAX_DEPTH = 64


def read_xml(path: Path, max_bytes: int) -> str:
    content = read_bytes(path, max_bytes)
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["'](?!(?i:utf))([\w.-]+)""", content)
    encoding = declared[1].decode() if declared else detect_encoding(content)
    return decode_text(content, path, encoding, lenient=True)


def without_declaration(text: str) -> str:
    """Editors leave blank lines before it, or an encoding that is no longer true. Line numbers stay."""
    return re.sub(r"\A\ufeff?(\s*)<\?xml[^>]*\?>", r"\1", text)


def parse_xml(text: str, source: object, instead_of_entities: str = "") -> ElementTree.Element:
    if "<!ENTITY" in text:
        raise InputError(f"{source}: declares XML entities, which are not read{instead_of_entities}")
    try:
        root = ElementTree.fromstring(without_declaration(text))
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"{source}: is not valid XML: {error}") from None
    level = [root]
    for _ in range(MAX_DEPTH):
        level = [child for element in level for child in element]
    if level:
        raise InputError(f"{source}: is nested deeper than the limit of {MAX_DEPTH} levels")
    return root
