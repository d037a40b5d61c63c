import signal

import pytest

from orc_bringup.launcher import interruptible


def test_an_interrupt_that_c_code_turns_into_another_error_is_still_an_interrupt():
    with pytest.raises(KeyboardInterrupt), interruptible():
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt as interrupt:
            raise SystemError("returned a result with an exception set") from interrupt


def test_other_errors_pass_unchanged():
    with pytest.raises(SystemError), interruptible():
        raise SystemError
