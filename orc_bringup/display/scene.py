"""The 3D scene and the readouts, served to a browser on this computer."""

import io
import socket
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np
import viser
import yourdfpy
from viser.extras import ViserUrdf
from viser.transforms import SO3

from orc_bringup.display.access import own_pages_only
from orc_bringup.display.readouts import STYLE, readouts
from orc_bringup.display.snapshot import ACTUAL_COLOUR, PLANNED_COLOUR, Plan, Snapshot, reach_of
from orc_bringup.display.walls import WALL_COLOUR, WALL_OPACITY, Slab, slabs_of
from orc_description.errors import InputError
from orc_description.machine import Machine
from orc_description.signals import Array

HOST = "127.0.0.1"
FIRST_PORT = 8080
LOOK_FROM, LOOK_AT = (1.25, -1.35, 0.65), (0.52, 0.0, 0.24)  # in units of the machine's reach
LARGE = 1.7  # times the reach, across all of a machine's shapes
FIELD_OF_VIEW = np.radians(40)  # vertical
UNSEEN_TURN = 2e-4  # rad; encoder noise is not worth a frame


class _LocalServer(viser.ViserServer):
    def request_share_url(self, verbose: bool = True) -> None:
        """Never: any client could otherwise open a public tunnel to the view."""


class Scene:
    """Draws snapshots. Call it from one thread."""

    def __init__(self, machine: Machine, port: int | None = None, mesh_folder: Path | None = None) -> None:
        """Without a `port`, the first free one from 8080 on is taken."""
        self.machine = machine
        model = _load_model(machine.urdf, mesh_folder or Path())
        _check_free(port)
        with own_pages_only(), redirect_stdout(io.StringIO()):  # viser prints its banner even if told not to
            self.server = _LocalServer(HOST, FIRST_PORT if port is None else port, verbose=False)
        self.url = f"http://{HOST}:{self.server.get_port()}"
        self.size = reach_of(machine)
        root = np.linalg.inv(model.get_transform(machine.base_link))
        self._set_stage(floor=_floor(model) + root[2, 3])
        self._look_at(model, root)
        self.server.scene.add_frame("/machine", show_axes=False, **_placement(root))
        self._urdf = ViserUrdf(self.server, model, root_node_name="/machine")
        self._model = model
        self._readouts = self.server.gui.add_html("", order=0)
        self._setpoints: list[Any] = []
        self._walls: list[Any] = []
        self._shown: Snapshot | None = None
        self.position = np.full(len(machine.joints), np.nan)  # rad, as drawn

    def close(self) -> None:
        with redirect_stdout(io.StringIO()):
            self.server.stop()

    def show(self, snapshot: Snapshot, figures: bool = True) -> None:
        shown, self._shown = self._shown, snapshot
        with self.server.atomic():
            if not np.allclose(self.position, snapshot.position, rtol=0, atol=UNSEEN_TURN):
                self._pose(snapshot.position)
            if shown is None or shown.plan is not snapshot.plan:
                self._draw_plan(snapshot.plan)
            if shown is None or shown.actual_path is not snapshot.actual_path:
                self._draw_line("/actual", snapshot.actual_path, ACTUAL_COLOUR, 4.0)
            if shown is None or shown.walls is not snapshot.walls:
                self._draw_walls(slabs_of(snapshot.walls, self.size))
            if figures:
                self._readouts.content = readouts(self.machine, snapshot)

    def _set_stage(self, floor: float) -> None:
        gui, scene = self.server.gui, self.server.scene
        gui.configure_theme(
            control_width="large",
            show_logo=False,
            show_share_button=False,
            brand_color=PLANNED_COLOUR,
        )
        gui.main_panel.dock_right()
        gui.set_panel_label(self.machine.name)
        gui.add_html(STYLE)
        scene.add_grid(
            "/ground",
            position=(0.0, 0.0, floor),
            infinite_grid=True,
            cell_color=(222, 227, 235),
            section_color=(190, 198, 210),
            fade_from="origin",
            fade_distance=2.5 * self.size,
            shadow_opacity=0.14,
        )

    def _look_at(self, model: yourdfpy.URDF, root: Array) -> None:
        """From farther away, if the machine has a large carrier or is parked with its arm folded."""
        camera, look_at, size = self.server.initial_camera, self.size * np.array(LOOK_AT), self.size
        if model.scene.geometry and (extent := float(np.linalg.norm(model.scene.extents))) > LARGE * size:
            look_at[:2], size = (root[:3, :3] @ model.scene.centroid + root[:3, 3])[:2], extent
        camera.look_at, camera.position = look_at, look_at + size * np.subtract(LOOK_FROM, LOOK_AT)
        camera.fov = FIELD_OF_VIEW

    def _pose(self, position: Array) -> None:
        machine, self.position = self.machine, position
        values = dict(zip(machine.joint_names, position, strict=True))
        values.update(zip(machine.passive_joint_names, machine.passive_positions(position), strict=True))
        self._urdf.update_cfg(np.array([values.get(name, 0.0) for name in self._model.actuated_joint_names]))
        if not self._model.scene.geometry:  # no shapes, or no meshes found: a stick figure
            links = [self._model.joint_map[name].child for name in machine.joint_names]
            origins = [self._model.get_transform(link, machine.base_link)[:3, 3] for link in links]
            tool = machine.tool_pose(position)[:3, 3]
            self._draw_line("/skeleton", np.array([np.zeros(3), *origins, tool]), (71, 85, 105), 8.0)

    def _draw_plan(self, plan: Plan) -> None:
        scene = self.server.scene
        self._draw_line("/planned", plan.path, PLANNED_COLOUR, 1.5)
        for handle in self._setpoints:
            handle.remove()
        self._setpoints = []
        for number, pose in enumerate(plan.setpoints, 1):
            at, radius = pose[:3, 3], 0.006 * self.size
            self._setpoints += [
                scene.add_icosphere(f"/setpoint_{number}", radius, PLANNED_COLOUR, position=at),
                scene.add_label(
                    f"/label_{number}",
                    str(number),
                    position=at + np.array([0, 0, 2 * radius]),
                    anchor="bottom-center",
                ),
            ]

    def _draw_walls(self, slabs: list[Slab]) -> None:
        for handle in self._walls:
            handle.remove()
        look: dict[str, Any] = {
            "color": WALL_COLOUR,
            "opacity": WALL_OPACITY,
            "cast_shadow": False,
            "receive_shadow": False,
        }
        self._walls = [
            self.server.scene.add_box(f"/wall_{number}", dimensions=size, **_placement(pose) | look)
            for number, (pose, size) in enumerate(slabs)
        ]

    def _draw_line(self, name: str, points: Array, colour: tuple[int, int, int], pixels: float) -> None:
        segments = np.stack([points[:-1], points[1:]], axis=1)
        self.server.scene.add_line_segments(
            name, segments, colour, thickness=pixels, thickness_units="screen", visible=len(segments) > 0
        )


def _placement(transform: Array) -> dict[str, Any]:
    """A 4x4 transform as viser takes it."""
    return {"position": transform[:3, 3], "wxyz": SO3.from_matrix(transform[:3, :3]).wxyz}


def _floor(model: yourdfpy.URDF) -> float:
    """The height of the lowest shape that does not move."""
    fixed = {model.base_link}
    for _ in model.robot.joints:
        fixed |= {
            joint.child for joint in model.robot.joints if joint.type == "fixed" and joint.parent in fixed
        }
    scene, parents = model.scene, model.scene.graph.transforms.parents
    shapes = [scene.graph[node] for node in scene.graph.nodes_geometry if parents[node] in fixed]
    heights = [(scene.geometry[name].vertices @ pose[2, :3]).min() + pose[2, 3] for pose, name in shapes]
    return float(min(heights, default=0.0))


def _check_free(port: int | None) -> None:
    """viser would move on to another port without a word."""
    try:
        socket.create_server((HOST, port or 0)).close()
    except OSError as error:
        raise InputError(f"cannot listen on {HOST}:{port}: {error.strerror}; choose another --port") from None


def _load_model(urdf: str, mesh_folder: Path) -> yourdfpy.URDF:
    def find_mesh(fname: str) -> str:
        package, _, relative = fname.removeprefix("package://").partition("/")
        if fname.startswith("package://") and (share := _share_folder(package)):
            return str(share / relative)
        return yourdfpy.filename_handler_magic(fname.removeprefix("file://"), dir=str(mesh_folder))

    return yourdfpy.URDF.load(io.BytesIO(urdf.encode()), filename_handler=find_mesh)


def _share_folder(package: str) -> Path | None:
    try:
        from ament_index_python import get_package_share_path

        return get_package_share_path(package)
    except (ImportError, OSError, KeyError, ValueError):  # no ROS, none sourced, or no such package
        return None
