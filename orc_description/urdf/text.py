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
from orc_description.files import UNDECODED
from orc_description.resources import data_path
from orc_description.xml_files import parse_xml, read_xml, without_declaration

MAX_BYTES = 4 * 2**20
MAX_XACRO_ELEMENTS = 50_000

_LIBRARY_STATE = threading.RLock()  # xacro and urdf_parser_py keep theirs in module variables


def read_urdf(path: Path, package_path: Sequence[Path] = ()) -> str:
    """The plain URDF in a URDF or xacro file. `$(find ...)` looks in `package_path` first."""
    text = read_xml(path, MAX_BYTES)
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


def _parse(text: str, source: object) -> ElementTree.Element:
    if len(text) > MAX_BYTES:
        raise InputError(f"{source}: is larger than the limit of {MAX_BYTES // 2**20} MiB for a URDF")
    return parse_xml(text, source, "; use xacro properties")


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
        text = read_xml(Path(filename), MAX_BYTES)
        _parse(text, filename)
        return minidom.parseString(without_declaration(text))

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
