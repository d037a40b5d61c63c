"""The lifecycle that ros2_control gives both controllers and hardware, without ROS."""

from enum import Enum


class CallbackReturn(Enum):
    """Outcome of a lifecycle transition."""

    SUCCESS = 97
    FAILURE = 98
    ERROR = 99


class ReturnType(Enum):
    """Outcome of `read`, `update` or `write`."""

    OK = 0
    ERROR = 1


class LifecycleComponent:
    """Transitions succeed unless overridden. One that cannot be made raises an OrcError with the cause."""

    def on_init(self) -> CallbackReturn:
        return CallbackReturn.SUCCESS

    def on_configure(self) -> CallbackReturn:
        return CallbackReturn.SUCCESS

    def on_activate(self) -> CallbackReturn:
        return CallbackReturn.SUCCESS

    def on_deactivate(self) -> CallbackReturn:
        return CallbackReturn.SUCCESS

    def on_cleanup(self) -> CallbackReturn:
        return CallbackReturn.SUCCESS

    def on_shutdown(self) -> CallbackReturn:
        self.on_deactivate()
        return self.on_cleanup()

    def on_error(self) -> CallbackReturn:
        return self.on_deactivate()
