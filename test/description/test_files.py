import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from orc_description import InputError
from orc_description.files import parse_yaml, read_text, read_yaml


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_encoding_and_line_ends_change_nothing(tmp_path, encoding, newline):
    (tmp_path / "f").write_text("name: kr\u00e4n\ngain:\u00a0\u22122e-8\n", encoding, newline=newline)
    assert read_yaml(tmp_path / "f") == {"name": "kr\u00e4n", "gain": -2e-8}


@pytest.mark.parametrize("content", [b"", b"\r\n", b"\xef\xbb\xbf"])
def test_an_empty_file_is_not_taken_for_the_defaults(tmp_path, content):
    (tmp_path / "f").write_bytes(content)
    with pytest.raises(InputError, match="is empty"):
        read_yaml(tmp_path / "f")


def test_code_page_is_harmless_in_comments_and_never_guessed_in_values(tmp_path):
    (tmp_path / "f").write_text("a: 1  # 45\u00b0\n", "cp1252")
    assert read_yaml(tmp_path / "f") == {"a": 1}
    assert "\u00b0" in read_text(tmp_path / "f", encoding="cp1252")
    (tmp_path / "f").write_text("a: 1\nb: kr\u00e4n\n", "cp1252")
    for read in (read_yaml, read_text):
        with pytest.raises(InputError, match=r"line 2.*save the file as UTF-8"):
            read(tmp_path / "f")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *[("2e-8", 2e-8), ("5E+06", 5e6), ("-.5", -0.5), ("5.", 5.0), ("+3", 3), ("010", 10), ("0x1A", 26)],
        *[("1_000", 1000), ("TRUE", True), ("~", None), ("no", "no"), ("1:30", "1:30"), ("'1'", "1")],
        ("2026-01-02", "2026-01-02"),
    ],
)
def test_scalar_reads_as_meant(text, value):
    read = parse_yaml(f"a: {text}", "f")["a"]
    assert read == value and type(read) is type(value)


def test_merged_keys_may_be_overridden():
    text = "a: &a {x: 1, y: 2}\nb: &b {<<: *a, x: 3}\nc: {<<: *b, y: 4}"
    assert parse_yaml(text, "f")["c"] == {"x": 3, "y": 4}


BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))
LADDER = "a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(50))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\nb: 2\na: 3", "line 3: the key 'a' is repeated from line 1"),
        ("a:\n\tb: 1", "line 2: indent with spaces"),
        ("a: [1, 2\nb: 3", "line 2: .* from line 1"),
        ("```yaml\na: 1\n```", "line 1: remove the Markdown fence"),
        ("a: 1\n---\nb: 2", "2 YAML documents"),
        ("a: !!python/name:os.system", "line 1"),
        ("a: !!int x", "not valid YAML"),
        ("a: \x07", "not valid YAML"),
        (BOMB, "limit of 100000 values"),
        ("a: &a [*a]", "limit of 100000 values"),
        ("[" * 100_000, "nest"),
        (LADDER, "nested deeper"),
    ],
    ids=range(12),
)
def test_bad_yaml_is_named(text, message):
    with pytest.raises(InputError, match=f"^f: .*{message}"):
        parse_yaml(text, "f")


def test_what_is_no_small_text_file_is_refused(tmp_path):
    (tmp_path / "large").write_text("#" * (2**20 + 1))
    (tmp_path / "binary").write_bytes(b"\x89PNG\r\n\0\1")
    for name, message in (
        ("gone", "No such file"),
        ("", "directory"),
        ("large", "1 MiB"),
        ("binary", "not a text"),
    ):
        with pytest.raises(InputError, match=message):
            read_yaml(tmp_path / name)


@settings(derandomize=True, deadline=None, max_examples=100, database=None)
@given(st.floats(allow_nan=False, allow_infinity=False))
def test_any_float_reads_back(value):
    assert parse_yaml(repr(value), "f") == parse_yaml(yaml.safe_dump(value), "f") == value


@settings(derandomize=True, deadline=None, max_examples=200, database=None)
@given(st.lists(st.sampled_from([*"[]{}:,-?&*!|>'\"#\n 1ea_", "<<", "0x", "!!set ", ": ", "&a ", "*a"])))
def test_any_text_parses_or_is_an_input_error(pieces):
    try:
        parse_yaml("".join(pieces), "f")
    except InputError as error:
        assert str(error).startswith("f: ")
