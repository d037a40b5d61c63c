"""The back end for a machine that a running controller_manager owns, through its stock controllers."""

from collections.abc import Callable, Sequence
from time import monotonic, sleep
from typing import Any

import rclpy
from rcl_interfaces.srv import GetParameters
from rclpy.context import Context
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import parameter_value_to_python
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from orc_bringup.nodes.inbox import Inbox
from orc_bringup.nodes.topics import Channels, nanoseconds
from orc_bringup.ros2_control import names
from orc_bringup.ros2_control.guarded import GuardedSystem, check_rate
from orc_description.errors import InputError, OrcError, RunError
from orc_description.lifecycle import CallbackReturn, ReturnType
from orc_description.machine import Machine
from orc_runtime.states import NANOSECONDS

MAX_SIGNAL_AGE = 10  # cycles for which the last supply pressure and emergency stop still count
FIELDS = ("position", "velocity", "effort")
SEE_YAML = "see config/ros2_control/controllers.yaml"


class ControllerManagerSystem(GuardedSystem):
    """Polls its topics on the cycle's thread, so it needs no executor and takes no lock."""

    def __init__(
        self, machine: Machine, namespace: str = "/", context: Context | None = None, patience: float = 10.0
    ) -> None:
        """`patience` is how many seconds a transition waits for the controller_manager."""
        super().__init__(machine)
        self._namespace, self._context, self._patience = namespace, context, patience
        self._joint_channels = Channels(names.JOINT_BROADCASTER, machine.joint_names, ignored=None)
        self._signal_channels = Channels(names.SIGNAL_BROADCASTER, names.SIGNALS, ignored=None)
        self._node: Any = None
        self._command = Float64MultiArray()
        self._output_order: list[int] = []
        self._signal_age = MAX_SIGNAL_AGE
        self._signal_stamp: float | None = None

    def on_configure(self) -> CallbackReturn:
        self._node = node = rclpy.create_node(
            "ros2_control_link",
            namespace=self._namespace,
            context=self._context,
            use_global_arguments=False,  # they would give it the name of the node that it serves
            start_parameter_services=False,
        )
        # One spare sample absorbs the jitter between the two loops, at the cost of one cycle's delay.
        latest_two = QoSProfile(depth=2, reliability=ReliabilityPolicy.BEST_EFFORT)
        self._joints, self._signals = (
            Inbox(node, JointState, f"{broadcaster}/joint_states", latest_two)
            for broadcaster in (names.JOINT_BROADCASTER, names.SIGNAL_BROADCASTER)
        )
        self._publisher = node.create_publisher(Float64MultiArray, f"{names.VALVE_CONTROLLER}/commands", 1)
        try:
            self._check_rate()
            self._check_broadcaster(names.JOINT_BROADCASTER, names.JOINT_STATES)
            self._check_broadcaster(names.SIGNAL_BROADCASTER, [names.SIGNAL])
            self._output_order = self._read_output_order()
            self.status.fault = None
            self._cycle_until(lambda: self.status.fresh)
        except OrcError:
            self.on_cleanup()
            raise
        return CallbackReturn.SUCCESS

    def on_activate(self) -> CallbackReturn:
        super().on_activate()
        try:
            self._cycle_until(lambda: self.proven and self.status.fresh)
        except RunError:
            self.on_deactivate()
            raise
        return CallbackReturn.SUCCESS

    def on_deactivate(self) -> CallbackReturn:
        super().on_deactivate()
        self.write(0.0, 0.0)
        return CallbackReturn.SUCCESS

    def on_cleanup(self) -> CallbackReturn:
        if self._node:
            self._node.destroy_node()
        self._node, self._output_order = None, []
        return CallbackReturn.SUCCESS

    def recover(self) -> None:
        super().recover()
        if self._heartbeat and not self.proven:
            self._cycle_until(lambda: self.proven and self.status.fresh)

    def read(self, time: float, period: float) -> ReturnType:
        self._signal_age += 1
        self.status.fresh = False
        try:
            if signals := self._signals.take():
                self._read_signals(signals)
            if joints := self._joints.take():
                measurement = self.measurement
                arrays = (measurement.position, measurement.pressure_a, measurement.pressure_b)
                for array, field in zip(arrays, FIELDS, strict=True):
                    array[:] = self._joint_channels.pick(joints, field)
                self.status.fresh = self._signal_age <= MAX_SIGNAL_AGE
        except InputError as error:
            self.status.fault = self.status.fault or f"{error}; {SEE_YAML}"
        return ReturnType.ERROR if self.status.fault else ReturnType.OK

    def write(self, time: float, period: float) -> ReturnType:
        if self._output_order:
            outputs = self._outputs()
            self._command.data = [outputs[index] for index in self._output_order]
            self._publisher.publish(self._command)
        return ReturnType.ERROR if self.status.fault else ReturnType.OK

    def _read_signals(self, message: JointState) -> None:
        """The heartbeat runs on the controller_manager's clock, so it also ends when the signals do."""
        stamp = nanoseconds(message.header.stamp) / NANOSECONDS
        elapsed = 0.0 if self._signal_stamp is None else max(stamp - self._signal_stamp, 0.0)
        self._signal_stamp, self._signal_age = stamp, 0
        self._take_signals(self._signal_channels.pick(message, "position").tolist(), elapsed)

    def _cycle_until(self, done: Callable[[], bool]) -> None:
        """Read and write with the valves shut."""
        self.valve_enable = False
        list(self._signals.drain())  # what waited in the queue would count as time that has passed
        self._signal_stamp = None
        deadline = monotonic() + self._patience
        while monotonic() < deadline:
            self.read(0.0, 0.0)
            self.write(0.0, 0.0)
            if self.status.fault:
                raise RunError(self.status.fault)
            if done():
                return
            sleep(self.machine.sensors.sample_time)
        self.status.fault = (
            f"no samples from {names.JOINT_BROADCASTER} and {names.SIGNAL_BROADCASTER} "
            f"within {self._patience:g} s; are both active?"
        )
        raise RunError(self.status.fault)

    def _check_rate(self) -> None:
        """A manager of another name cannot be asked."""
        self._parameters(names.JOINT_BROADCASTER, [])  # once it answers, its process has been discovered
        if ("controller_manager", self._node.get_namespace()) in self._node.get_node_names_and_namespaces():
            (rate,) = self._parameters("controller_manager", ["update_rate"])
            check_rate(self.machine, rate or 0)

    def _check_broadcaster(self, broadcaster: str, interfaces: Sequence[str]) -> None:
        """With another mapping, a velocity would be read as a pressure."""
        mapped = [f"map_interface_to_joint_state.{field}" for field in FIELDS[: len(interfaces)]]
        listed, *mapping = self._parameters(broadcaster, ["interfaces", *mapped])
        if sorted(listed or []) != sorted(interfaces) or mapping != list(interfaces):
            raise RunError(
                f"{broadcaster} must list and map exactly {list(interfaces)}, "
                f"but lists {listed} and maps {mapping}; {SEE_YAML}"
            )

    def _read_output_order(self) -> list[int]:
        """A Float64MultiArray has no names, so the order is taken from the controller itself."""
        joints, interface = self._parameters(names.VALVE_CONTROLLER, ["joints", "interface_name"])
        if names.HEARTBEAT not in (joints or []):
            raise RunError(
                f"no hardware heartbeat: {names.VALVE_CONTROLLER} has no output {names.HEARTBEAT!r}, "
                f"and would repeat its last voltages for ever; {SEE_YAML}"
            )
        if sorted(joints) != sorted(self.output_names) or interface != names.COMMAND:
            raise RunError(
                f"{names.VALVE_CONTROLLER} must command {names.COMMAND!r} of {self.output_names}, "
                f"but commands {interface!r} of {joints}; {SEE_YAML}"
            )
        return [self.output_names.index(joint) for joint in joints]

    def _parameters(self, controller: str, wanted: list[str]) -> list[Any]:
        client = self._node.create_client(GetParameters, f"{controller}/get_parameters")
        executor = SingleThreadedExecutor(context=self._node.context)
        try:
            if client.wait_for_service(self._patience):
                answer = client.call_async(GetParameters.Request(names=wanted))
                rclpy.spin_until_future_complete(self._node, answer, executor, self._patience)
                if answer.done():
                    # One unknown name makes the whole answer empty.
                    values = [parameter_value_to_python(value) for value in answer.result().values]
                    return values or [None] * len(wanted)
        finally:
            executor.shutdown()
            self._node.destroy_client(client)
        raise RunError(
            f"{controller} in namespace {self._namespace} did not answer within {self._patience:g} s; "
            f"is it loaded? {SEE_YAML}"
        )
