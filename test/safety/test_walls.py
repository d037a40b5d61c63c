"""Virtual walls and the load-moment limit, on made-up samples."""

import numpy as np
import pytest
from support.plants import DATA, POSE
from support.supervised import Bench
from support.urdf_oracle import UrdfOracle

from orc_controller.safety import Box, Cause, Plane, SafetyLimits, Supervisor, Walls, load_limits
from orc_controller.safety.overload import OverloadWatch
from orc_controller.safety.walls import Clearances
from orc_description import InputError, load_machine
from orc_description.outline import Outline


@pytest.mark.parametrize("name", ["crane", "excavator", "timber_crane"])
def test_the_outline_covers_the_way_from_the_boom_to_the_tool(name):
    machine = load_machine(name)
    outline, oracle = Outline(machine, 0.3, 0.0), UrdfOracle(machine)
    for q in machine.pose_at(np.random.default_rng(0).uniform(size=(4, len(machine.joints)))):
        places = outline.places(q)
        assert places[0] == pytest.approx(oracle.pose(q, "tool")[:3, 3])
        frames = [oracle.pose(q, joint.body.name) for joint in machine.joints[1:]]
        centres = [
            frame @ [*joint.body.com, 1] for frame, joint in zip(frames, machine.joints[1:], strict=True)
        ]
        for frame, centre in zip(frames, centres, strict=True):
            for point in np.linspace(frame[:3, 3], centre[:3], 9):
                assert (np.linalg.norm(places - point, axis=1) - outline.radii).min() < 0.05
        if machine.hanging:
            assert (places[:, 2] - outline.radii).min() < places[0, 2] - 1.6


def test_distances_to_each_kind_of_wall(machine):
    x, y, z = machine.tool_pose(POSE)[:3, 3]
    walls = Walls(
        ceiling=z + 1,
        floor=z - 2,
        planes=[Plane(name="road", point=[x + 3, y + 4, 0], normal=[-6, -8, 0])],
        boxes=[
            Box(centre=[x + 4, y + 5, z], size=[2, 2, 2]),
            Box(centre=[x, y + 3, z], size=[4, 1, 1], yaw_deg=90),
            Box(centre=[x + 0.2, y, z], size=[1, 2, 3]),
        ],
    )
    clearances = Clearances(machine, walls)
    assert clearances.at(POSE)[0] == pytest.approx([1, 2, 5, 5, 1, -0.3])
    assert clearances.names == ["the ceiling", "the floor", "road", "box 1", "box 2", "box 3"]


def toward_a_wall(machine, gap, speed):
    """The base slews the tool toward a plane. Returns the bench and the tool's clearance."""
    start = np.array([0.0, 0.5, -1.0, 0, 0.6, 0])
    walls = Walls(planes=[Plane(point=[0, gap, 0], normal=[0, -1, 0])], boom_radius=0.0, margin=0.1)
    bench = Bench(machine, position=start, walls=walls)

    def slew():
        bench.sample.position[0] += 0.001 * speed

    bench.cycles_until_stop(int(150 / abs(speed)), slew)
    return bench, gap - machine.tool_pose(bench.sample.position)[1, 3]


@pytest.mark.parametrize("speed", [0.05, 0.2])
def test_the_stop_comes_the_braking_distance_before_the_margin(machine, speed):
    bench, clearance = toward_a_wall(machine, 0.6, speed)
    assert bench.supervisor.reason.startswith("virtual wall: tool is")
    reach = machine.tool_pose(bench.sample.position)[0, 3]
    assert clearance == pytest.approx(0.1 + bench.supervisor.joints[0].run_on * speed * reach, abs=0.012)


@pytest.mark.parametrize(("speed", "stops"), [(0.1, True), (-0.1, False)])
def test_an_arm_that_is_armed_past_a_wall_may_only_come_back(machine, speed, stops):
    bench, clearance = toward_a_wall(machine, -0.1, speed)
    assert (bench.supervisor.cause is Cause.WALL) == stops and clearance > -0.13


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{floor: 2, ceiling: 1}", "floor .2. below the ceiling"),
        ("{planes: [{point: [0, 0, 0], normal: [0, 0, 0]}]}", "not three zeros"),
        ("{planes: [{point: [0,5, 0, 0], normal: [0, 0, 1]}]}", "decimal points"),
        ("{boxes: [{centre: [1, 0, 0], size: [1, 0, 1]}]}", "three lengths above zero"),
        ("{celing: 3}", "did you mean 'ceiling'"),
    ],
)
def test_a_mistake_in_the_walls_is_named(tmp_path, text, message):
    (tmp_path / "site.yaml").write_text(f"walls: {text}")
    with pytest.raises(InputError, match=rf"site\.yaml: walls.*{message}"):
        load_limits(tmp_path / "site.yaml")


def overloaded(machine, share):
    cylinder, lever = machine.joints[1].cylinder, machine.piston_rates(POSE)[1]
    moment = (8e6 * cylinder.area_a - 7e6 * cylinder.area_b) * lever
    bench = Bench(machine, position=POSE, max_load_moment=moment / share)
    assert bench.cycles_until_stop(1200) is None
    return bench


@pytest.mark.parametrize(
    ("share", "joint", "way", "stops"),
    [
        (1.5, 2, 0.1, True),
        (1.5, 1, 0.1, True),
        (1.5, 2, -0.1, False),
        (1.5, 0, 0.1, False),
        (0.8, 2, 0.1, False),
    ],
)
def test_in_an_overload_the_tool_may_only_come_in_go_down_or_slew(machine, share, joint, way, stops):
    bench = overloaded(machine, share)
    bench.creep_to(joint, POSE[joint] + way)
    assert bench.supervisor.cause is (Cause.OVERLOAD if stops else None)


def test_an_overload_ends_a_little_below_its_limit(machine):
    cylinder = machine.joints[1].cylinder
    watch = OverloadWatch(machine, 1e7 * cylinder.area_a * machine.piston_rates(POSE)[1], 0.0)
    for share, expected in ((0.97, False), (1.03, True), (0.95, True), (0.88, False)):
        for _ in range(2000):
            watch.check(POSE.tolist(), [share * 1e7] * 6, [0.0] * 6)
        assert watch.overloaded == expected


def test_a_load_moment_needs_a_boom():
    with pytest.raises(InputError, match="max_load_moment: this machine has no boom"):
        Supervisor(load_machine(DATA / "continuous.xacro"), SafetyLimits(max_load_moment=1e4))


def test_a_floor_whose_height_was_left_out_is_refused(tmp_path):
    (path := tmp_path / "limits.yaml").write_text("walls: {ceiling: 4}\n")
    assert load_limits(path).walls.floor is None
    path.write_text("walls:\n  floor:\n")
    with pytest.raises(InputError, match=r"walls\.floor: is empty"):
        load_limits(path)
