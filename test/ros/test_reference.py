"""docs/ros.md against the running nodes."""

import re
from pathlib import Path

from rcl_interfaces.srv import ListParameters
from support.ros_system import eventually

from orc_bringup import ros_reference
from orc_bringup.launch_arguments import ARGUMENTS
from orc_bringup.launcher import Launcher
from orc_bringup.processes import processes
from orc_controller.gains import load_gains

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/ros.md").read_text()
OF_ROS = re.compile(r"rcl_interfaces/|tf2_msgs/|lifecycle_msgs/|type_description_interfaces/|.*/_action/")


def section(title):
    return PAGE.partition(f"\n## {title}\n")[2].partition("\n## ")[0]


def test_the_tables_of_parameters_and_launch_arguments_are_current():
    assert PAGE.endswith(ros_reference.render()), f"stale; {ros_reference.MARKER}"
    files = {path.name for path in (ROOT / "launch").glob("*.launch.py")}
    assert files == set(ARGUMENTS)
    assert all(f"`{name}`" in PAGE for name in files)


def test_every_node_topic_service_and_parameter_is_listed(shared_split, machine):
    client, options = shared_split.client, shared_split.options
    graph, namespace = client.node, f"/{options.namespace}"

    def ours(kind):
        lists = (getattr(graph, f"get_{kind}_names_and_types_by_node")(node, namespace) for node in nodes)
        found = {(name.removeprefix(f"{namespace}/"), types[0]) for each in lists for name, types in each}
        return {(name, kind) for name, kind in found if not (OF_ROS.match(kind) or OF_ROS.match(name))}

    nodes = re.findall(r"^\| `(\w+)` \| (?:lifecycle|plain)", section("Nodes"), re.MULTILINE)
    topics = set(re.findall(r"^\| `([\w/]+)` \| `(\w+/msg/\w+)`", section("Topics"), re.MULTILINE))
    services = set(re.findall(r"^\| `(\w+)`", section("Services"), re.MULTILINE))
    everything = processes(options.model_copy(update={"display": True, "joystick": "default"}))
    assert set(nodes) == {node for process in everything for node in process.nodes}
    with Launcher(everything[-2:]):
        for node in nodes:
            listed = client.request(ListParameters, f"{node}/list_parameters", ListParameters.Request())
            expected = set(ros_reference.NODES[node].model_fields)
            if node == "controller":
                expected |= {f"gains.{name}" for name in load_gains(machine).flat()}
            assert set(listed.result.names) - {"use_sim_time", "start_type_description_service"} == expected
        # A node can answer before the graph knows its name.
        named = {(node, namespace) for node in nodes}
        eventually(lambda: named <= set(graph.get_node_names_and_namespaces()), "every node in the graph")
        eventually(lambda: ours("publisher") | ours("subscriber") >= topics, "every listed topic")
        assert ours("publisher") | ours("subscriber") == topics
        assert ours("service") == {(name, "std_srvs/srv/Trigger") for name in services}
