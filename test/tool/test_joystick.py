import math

import pytest

from orc_bringup.joystick import Joystick, load_joystick
from orc_description import InputError
from orc_description.resources import data_path

NEUTRAL, FORWARD = [0.05, -0.05, 1, 0, 0], [0, 1, 1, 0, -0.55]
UP, HELD, ZEROS = [0] * 8, [0, 0, 0, 0, 1], [0.0] * 6


def twists(*messages):
    joystick = Joystick(load_joystick("default"))
    return [joystick.twist(*message) for message in messages]


def test_the_sticks_count_while_the_button_is_held_and_letting_go_sends_one_stop():
    sent = twists((FORWARD, UP), (NEUTRAL, HELD), (FORWARD, HELD), (FORWARD, UP), (FORWARD, UP))
    assert sent == [None, ZEROS, pytest.approx([0.5, 0, -0.2, 0, 0, 0]), ZEROS, None]


def test_a_button_that_is_pressed_on_a_pushed_stick_or_is_down_from_the_start_does_nothing():
    assert twists((FORWARD, UP), (FORWARD, HELD), (NEUTRAL, HELD), (FORWARD, HELD)) == [None] * 4
    assert twists((NEUTRAL, HELD), (FORWARD, HELD)) == [None] * 2


@pytest.mark.parametrize(
    "bad", [([0, math.nan, 0, 0, 0], HELD), ([0, 255, 0, 0, 0], HELD), ([0], HELD), (FORWARD, [1])]
)
def test_a_bad_message_is_refused_and_takes_the_enable_away(bad):
    joystick = Joystick(load_joystick("default"))
    assert [joystick.twist(NEUTRAL, buttons) for buttons in (UP, HELD)] == [None, ZEROS]
    with pytest.raises(InputError, match="joystick"):
        joystick.twist(*bad)
    assert joystick.twist(FORWARD, HELD) is None


def test_a_mistake_in_the_file_is_named(tmp_path):
    (tmp_path / "pad.yaml").write_text(
        data_path("config/joystick.yaml").read_text().replace("pitch:", "pich:")
    )
    with pytest.raises(InputError, match=r"pad\.yaml.*did you mean 'pitch'"):
        load_joystick(tmp_path / "pad.yaml")
