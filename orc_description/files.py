"""The one place that reads the text and YAML files that users write."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from orc_description.errors import InputError

MAX_BYTES = 2**20
MAX_DEPTH = 32
MAX_VALUES = 100_000  # with every alias written out

UNDECODED = "\ufffd"  # stands for a byte of an unknown code page
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What word processors and web pages leave in pasted text: odd spaces, the minus sign, invisible marks.
_PLAIN = str.maketrans("\u00a0\u202f\u2009\u3000\u2212", "    -", "\ufeff\u200b\x1a")


def read_bytes(path: Path | str, max_bytes: int = MAX_BYTES) -> bytes:
    """The content of a file of at most `max_bytes`."""
    try:
        with Path(path).open("rb") as stream:
            content = stream.read(max_bytes + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}") from None
    if len(content) > max_bytes:
        raise InputError(f"{path}: is larger than the limit of {max_bytes / 2**20:g} MiB for such a file")
    return content


def detect_encoding(head: bytes) -> str:
    """The encoding that the first bytes of a file show; UTF-8 where they show none."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:200:2], head[1:200:2]
    if odd and odd.count(0) > len(odd) / 2 and even.count(0) < len(even) / 4:
        return "utf-16-le"
    if odd and even.count(0) > len(even) / 2 and odd.count(0) < len(odd) / 4:
        return "utf-16-be"
    return "utf-8-sig"


def decode_text(content: bytes, source: object, encoding: str | None = None, lenient: bool = False) -> str:
    """Text with \\n line ends. If `lenient`, bytes of an unknown code page become UNDECODED."""
    encoding = encoding or detect_encoding(content)
    try:
        text = content.decode(encoding, "replace" if lenient else "strict")
    except LookupError:
        raise InputError(f"{source}: unknown encoding {encoding!r}; expected one such as cp1252") from None
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        name = encoding.removesuffix("-sig").upper()
        raise InputError(f"{source}: line {line} is not {name} text; save the file as UTF-8") from None
    if "\0" in text:
        raise InputError(f"{source}: is not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n").translate(_PLAIN)


def read_text(
    path: Path | str, max_bytes: int = MAX_BYTES, encoding: str | None = None, lenient: bool = False
) -> str:
    """A user's text file in UTF-8, UTF-16 or UTF-32, or in `encoding`, with any line ends."""
    return decode_text(read_bytes(path, max_bytes), path, encoding, lenient)


def text_lines(path: Path, max_bytes: int, encoding: str | None = None) -> Iterator[str]:
    """As lenient `read_text`, a line at a time. The file may be gzipped. Errors do not name it."""
    too_large = f"is larger than the limit of {max_bytes / 2**20:g} MiB for such a file"
    try:
        with path.open("rb") as file:
            if path.stat().st_size > max_bytes:
                raise InputError(too_large)
            stream: Any = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(b"\x1f\x8b") else file
            size, text = 0, io.TextIOWrapper(stream, encoding or detect_encoding(stream.peek(200)), "replace")
            while line := text.readline(MAX_BYTES):
                if "\0" in line or len(line) == MAX_BYTES:
                    raise InputError("is not a text file" if "\0" in line else "has a line of over 1 MiB")
                if (size := size + len(line)) > max_bytes:
                    raise InputError(too_large)
                yield line if line.isascii() and "\x1a" not in line else line.translate(_PLAIN)
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; expected one such as cp1252") from None
    except (OSError, EOFError, UnicodeError, zlib.error) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None


def read_yaml(path: Path | str, max_bytes: int = MAX_BYTES) -> Any:
    """A user's YAML or JSON file as plain data; None if it is all comments, which may be in any code page."""
    text = read_text(path, max_bytes, lenient=True)
    if not text.strip("\0 \t\n"):  # as a failed copy leaves it; the defaults may be less cautious than it was
        raise InputError(f"{path}: is empty; expected its settings, at least `version: 1`")
    return parse_yaml(text, path)


def parse_yaml(text: str, source: object) -> Any:
    """Plain data, with numbers as people mean them: 2e-8 is a number, 010 is ten, 1:30 and `no` are text."""
    try:
        _check_size(text, source)
        documents = [document for document in yaml.load_all(text, _Loader) if document is not None]
    except yaml.MarkedYAMLError as error:
        raise InputError(f"{source}: {_explain(error, text)}") from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, KeyError, IndexError, AttributeError) as error:
        raise InputError(f"{source}: is not valid YAML: {str(error).splitlines()[0]}") from None
    if len(documents) > 1:
        raise InputError(f"{source}: holds {len(documents)} YAML documents; expected one")
    return documents[0] if documents else None


def _explain(error: yaml.MarkedYAMLError, text: str) -> str:
    mark = error.problem_mark or error.context_mark
    number = mark.line + 1 if mark else 1
    line = "".join(text.split("\n")[number - 1 : number]).lstrip(" ")
    if line.startswith("\t"):
        return f"line {number}: indent with spaces, not tabs"
    if line.startswith("```"):
        return f"line {number}: remove the Markdown fence ```"
    context = f" ({error.context} from line {error.context_mark.line + 1})" if error.context_mark else ""
    return f"line {number}: {error.problem}{context}"


def _check_size(text: str, source: object) -> None:
    """Measure the data as it would be with its aliases written out, before any of it is built."""
    values = 0
    anchored: dict[str | None, tuple[int, int]] = {}  # its values and its height
    opened: list[list[Any]] = []  # anchor, values before it, deepest level in it
    for event in yaml.parse(text, _Loader):
        depth = len(opened)
        if isinstance(event, yaml.CollectionStartEvent):
            depth += 1
            opened.append([event.anchor, values, depth])
            anchored[event.anchor] = (MAX_VALUES, 0)  # an alias inside its own anchor has no end
            values += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before, depth = opened.pop()
            anchored[anchor] = (values - before, depth - len(opened))
        elif isinstance(event, yaml.AliasEvent | yaml.ScalarEvent):
            size, height = anchored.get(event.anchor, (1, 0)) if type(event) is yaml.AliasEvent else (1, 0)
            values, depth = values + size, depth + height
        if opened:
            opened[-1][2] = max(opened[-1][2], depth)
        if depth > MAX_DEPTH:
            raise InputError(f"{source}: is nested deeper than the limit of {MAX_DEPTH} levels")
        if values > MAX_VALUES:
            raise InputError(f"{source}: holds more than the limit of {MAX_VALUES} values, counting aliases")


class _Loader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    yaml_implicit_resolvers: dict[Any, Any] = {}  # noqa: RUF012

    def flatten_mapping(self, node: yaml.MappingNode) -> None:
        # A mapping that is merged into another comes here again, then with its own merges done.
        seen: dict[str, int] = {}
        for key, _ in [] if hasattr(node, "checked") else node.value:
            if isinstance(key, yaml.ScalarNode) and key.value in seen:
                problem = f"the key {key.value!r} is repeated from line {seen[key.value]}"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            seen[str(key.value)] = key.start_mark.line + 1
        node.checked = True  # type: ignore[attr-defined]
        super().flatten_mapping(node)

    def construct_text(self, node: yaml.ScalarNode) -> str:
        text = self.construct_scalar(node)
        if UNDECODED in text:
            problem = f"{text!r} is not UTF-8 text; save the file as UTF-8"
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark)
        return text

    def construct_integer(self, node: yaml.ScalarNode) -> int:
        digits = self.construct_scalar(node).replace("_", "").lower()
        return int(digits, 0 if re.match(r"[-+]?0[xob]", digits) else 10)


for _kind, _pattern in {
    "null": r"~|null|",
    "bool": r"true|false",
    "int": r"[-+]?(\d[\d_]*|0x[\da-f_]+|0o[0-7]+|0b[01_]+)",
    "float": r"[-+]?((\d[\d_]*\.?\d*|\.\d+)(e[-+]?\d+)?|\.inf)|\.nan",
    "merge": r"<<",
}.items():
    _Loader.add_implicit_resolver(
        f"tag:yaml.org,2002:{_kind}", re.compile(rf"(?:{_pattern})\Z", re.IGNORECASE | re.ASCII), None
    )
_Loader.add_constructor("tag:yaml.org,2002:str", _Loader.construct_text)
_Loader.add_constructor("tag:yaml.org,2002:int", _Loader.construct_integer)
