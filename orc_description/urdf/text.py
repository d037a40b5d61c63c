"""From a file or a string to an XML tree. Only files go through xacro, which evaluates expressions."""

import itertools
import os
import re
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from orc_description.errors import InputError
from orc_description.files import UNDECODED, decode_text, detect_encoding, read_bytes
from orc_description.resources import data_path

MAX_BYTES = 4 * 2**20
MAX_DEPTH = 64
MAX_XACRO_ELEMENTS = 50_000

_LIBRARY_STATE = threading.RLock()  # xacro and urdf_parser_py keep theirs in module variables


def read_urdf(path: Path, package_path: Sequence[Path] = ()) -> str:
    """The plain URDF in a URDF or xacro file. `$(find ...)` looks in `package_path` first."""
    text = _read_xml(path)
    has_expressions = "xmlns:xacro" in text and re.search(r"\$[{(]", text)
    return _expand(path, package_path) if _uses_xacro(_parse(text, path)) or has_expressions else text


def parse_urdf(text: str, source: object) -> ElementTree.Element:
    """The <robot> element of a plain URDF."""
    robot = _parse(text, source)
    if robot.tag != "robot":
        raise InputError(f"{source}: is no URDF: expected <robot> at the top, got <{robot.tag}>")
    if _uses_xacro(robot):
        raise InputError(f"{source}: holds xacro tags, which are expanded only in files; expected plain URDF")
    for element in robot.iter():
        for value in (element.text or "", *element.attrib.values()):
            if UNDECODED in value:
                raise InputError(f"{source}: {value.strip()!r} is not UTF-8 text; save the file as UTF-8")
    return robot


@contextmanager
def replaced(module: Any, name: str, value: Any) -> Iterator[None]:
    """Replace a library's module variable for a while, where it offers no other hook."""
    with _LIBRARY_STATE:
        original = getattr(module, name)
        setattr(module, name, value)
        try:
            yield
        finally:
            setattr(module, name, original)


def _read_xml(path: Path) -> str:
    content = read_bytes(path, MAX_BYTES)
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["'](?!(?i:utf))([\w.-]+)""", content)
    encoding = declared[1].decode() if declared else detect_encoding(content)
    return decode_text(content, path, encoding, lenient=True)


def _without_declaration(text: str) -> str:
    """Editors leave blank lines before it, or an encoding that is no longer true. Line numbers stay."""
    return re.sub(r"\A\ufeff?(\s*)<\?xml[^>]*\?>", r"\1", text)


def _parse(text: str, source: object) -> ElementTree.Element:
    if len(text) > MAX_BYTES:
        raise InputError(f"{source}: is larger than the limit of {MAX_BYTES // 2**20} MiB for a URDF")
    if "<!ENTITY" in text:
        raise InputError(f"{source}: declares XML entities, which are not read; use xacro properties")
    try:
        root = ElementTree.fromstring(_without_declaration(text))
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"{source}: is not valid XML: {error}") from None
    level = [root]
    for _ in range(MAX_DEPTH):
        level = [child for element in level for child in element]
    if level:
        raise InputError(f"{source}: is nested deeper than the limit of {MAX_DEPTH} levels")
    return root


def _uses_xacro(root: ElementTree.Element) -> bool:
    return any("xacro" in element.tag.rpartition("}")[0] for element in root.iter())


def _find_package(package: str, path: Path, package_path: Sequence[Path]) -> str | None:
    """In the given folders, in ROS_PACKAGE_PATH, and beside the folders that hold the file."""
    listed = [Path(each) for each in os.environ.get("ROS_PACKAGE_PATH", "").split(os.pathsep) if each]
    for folder in (*package_path, *listed):
        for candidate in (folder, folder / package, folder / "share" / package, folder / "src" / package):
            if candidate.resolve().name == package and candidate.is_dir():
                return str(candidate.resolve())
    beside = (folder / package for folder in path.resolve().parents)
    return next((str(folder) for folder in beside if os.path.isfile(folder / "package.xml")), None)  # noqa: PTH113 (never raises)


def _expand(path: Path, package_path: Sequence[Path]) -> str:
    from xml.dom import minidom

    import xacro
    from xacro import substitution_args

    find_package, call_macro, elements = (
        substitution_args._eval_find,
        xacro.handle_macro_call,
        itertools.count(),
    )

    missing: list[str] = []

    def parse(_: None, filename: str) -> minidom.Document:
        # xacro itself would read in the locale's encoding, and without limits.
        text = _read_xml(Path(filename))
        _parse(text, filename)
        return minidom.parseString(_without_declaration(text))

    def find(package: str) -> str:
        if package == "orc_control":
            return str(data_path(""))
        with suppress(Exception):  # the index raises whatever its set-up lacks
            return _find_package(package, path, package_path) or str(find_package(package))
        missing.append(package)
        raise InputError(package)

    def counted_call(*arguments: Any) -> bool:
        if next(elements) > MAX_XACRO_ELEMENTS:
            raise InputError(f"expands to more than the limit of {MAX_XACRO_ELEMENTS} elements")
        return call_macro(*arguments)

    with (
        replaced(xacro, "parse", parse),
        replaced(xacro, "handle_macro_call", counted_call),
        replaced(substitution_args, "_eval_find", find),
    ):
        try:
            return xacro.process_file(str(path)).documentElement.toxml()
        except RecursionError:
            raise InputError(f"{path}: xacro: a macro or an include calls itself without end") from None
        except Exception as error:  # an expression can raise anything
            if missing:
                raise InputError(
                    f"{path}: xacro: the package {missing[0]!r} was not found; source its workspace, or name "
                    "the folder that holds it in ROS_PACKAGE_PATH or with `orc init --package-path`"
                ) from None
            macro = (
                f" in the macro {xacro.macrostack[-1].body.getAttribute('name')}" if xacro.macrostack else ""
            )
            raise InputError(f"{path}: xacro{macro}: {' '.join(str(error).split())[:500]}") from None
