from typing import Literal

import numpy as np
import pytest
from pydantic import Field

from orc_description import InputError
from orc_description.files import parse_yaml
from orc_description.settings import Declaration, Settings, declarations, parse_settings, setting


class Axis(Settings):
    gain: float = setting(unit="1/s", low=0, high=100, meaning="The gain.")
    taps: list[float] = setting([], meaning="The taps.")


class Example(Settings):
    version: int = setting(1, low=1, high=1, meaning="The version.")
    max_count: int = setting(3, low=1, meaning="The count.")
    mode: Literal["split", "composed"] = setting("split", meaning="The mode.")
    enabled: bool = setting(False, meaning="The switch.")
    main: Axis = Axis(gain=7)
    axes: dict[str, Axis] = Field(default_factory=dict)


def parsed(text):
    return parse_settings(Example, parse_yaml(text, "f"), "f")


def test_file_as_people_type_it():
    example = parsed(
        "Max-Count: 5.0\nMODE: Composed\nenabled: yes\nmain:\naxes: {Lift: {Gain: 50, taps: ['2e-8']}}"
    )
    assert example == Example(
        max_count=5, mode="composed", enabled=True, axes={"Lift": Axis(gain=50.0, taps=[2e-8])}
    )
    assert type(example.axes["Lift"].gain) is float
    assert parsed("# nothing") == Example()
    assert Axis(gain=np.int64(2), taps=np.ones(2)) == Axis(gain=2, taps=[1, 1])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("max_cuont: 1", r"unknown key 'max_cuont' \(did you mean 'max_count'\?\)"),
        ("mode: splat", r"mode: unknown value 'splat' \(did you mean 'split'\?\)"),
        ("mode: split\nMode: split", "the key 'mode' is given twice"),
        ("max_count: 1.5", "max_count: expected a whole number of at least 1, got 1.5"),
        ("max_count: true", "max_count: expected a number, got true"),
        ("main: {gain: 1, taps: [1, false]}", "main: taps: expected a number, got false"),
        ("axes: {a: {gain: 101}}", r"axes.a.gain: expected a finite number from 0 to 100 \[1/s\], got 101"),
        ("main: {gain: .nan}", "main.gain: expected a finite number"),
        ("main: {gain: 1, taps: [inf]}", r"main.taps\[0\]: expected a finite number"),
        ("main: {}", "main.gain: is missing"),
        ("main: {gain: }", "main.gain: expected .* got nothing"),
        ("main:\n  gain: 1,5", "main.gain: .*decimal point, not a comma"),
        ("main: {gain: 1,5}", "main: .*decimal point, not a comma"),
        ("main: 3", "main: expected lines of `key: value`, got 3"),
        ("added_later: 1\nversion: 2", "version 2 is newer"),
    ],
)
def test_mistake_names_file_key_and_expected_value(text, message):
    with pytest.raises(InputError, match=f"^f: {message}"):
        parsed(text)


def test_declarations_list_every_setting():
    by_name = {item.name: item for item in declarations(Example)}
    assert by_name["main.gain"] == Declaration("main.gain", 7, "1/s", 0, 100, "The gain.", float)
    assert by_name["axes.<name>.gain"].default is ...
    assert by_name["mode"].choices == ("split", "composed")
    values = {item.name: item.default for item in declarations(parsed("axes: {a: {gain: 2}}"), "gains.")}
    assert values["gains.axes.a.gain"] == 2
