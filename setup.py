import os
from pathlib import Path

from setuptools import find_packages, setup

SHARE = "share/orc_control"
NODES = ("composed", "hardware", "controller", "trajectory", "joystick")
RCLPY, MESSAGES = ("7.1.6", "5.3.6") if os.environ.get("ORC_ROS_WHEELS") == "jazzy" else ("9.1.2", "5.5.1")
ROS_WHEELS = [
    f"ros-rclpy[fastrtps]=={RCLPY}",
    *(
        f"ros-{name}=={MESSAGES}"
        for name in (
            "std-msgs",
            "sensor-msgs",
            "trajectory-msgs",
            "geometry-msgs",
            "std-srvs",
            "diagnostic-msgs",
            "visualization-msgs",
            "nav-msgs",
        )
    ),
]
EXTRAS = {
    # Only for machines without a system ROS. The wheels exist for no other platform.
    "ros": [f"{wheel}; sys_platform == 'linux' and platform_machine == 'x86_64'" for wheel in ROS_WHEELS],
    "ethercat": ["pysoem>=1.1.13"],
    "tuning": ["plotly>=6", "optuna>=4"],
    "logs": ["pymatreader>=1", "nptdms>=1.9", "asammdf>=8"],
    "view": ["viser>=1.1,<2", "websockets>=13", "yourdfpy"],
    "bench": ["pin", "mujoco", "matplotlib", "cmaes"],
}
EXTRAS["all"] = [requirement for extra in EXTRAS.values() for requirement in extra]
EXTRAS["docs"] = ["mkdocs>=1.6,<2", "mkdocs-material>=9.5", "mkdocstrings-python>=2"]
EXTRAS["test"] = [
    *EXTRAS["docs"],
    "pexpect",
    "pytest",
    "pytest-cov",
    "pytest-timeout",
    "pytest-xdist",
    "hypothesis",
    "ruff",
    "mypy",
    "types-PyYAML",
    "setuptools",
]


def shared(folder):
    """One data_files entry for each folder below `folder` that holds files."""
    files = [path for path in Path(folder).rglob("*") if path.is_file() and "__pycache__" not in path.parts]
    parents = sorted({path.parent for path in files})
    return [
        (f"{SHARE}/{parent}", [str(path) for path in files if path.parent == parent]) for parent in parents
    ]


setup(
    name="orc_control",
    version="0.2.0",
    description="Orchestrated Robust Control of heavy hydraulic manipulators, for ROS 2",
    long_description=Path("README.md").read_text(encoding="utf-8"),
    long_description_content_type="text/markdown",
    license="Apache-2.0",
    python_requires=">=3.11",
    packages=find_packages(include=["orc_*"]),  # an editable install lists them: reinstall for a new one
    package_data={"orc_tuning.report": ["page.js", "page.css"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/orc_control"]),
        (SHARE, ["package.xml"]),
        *shared("launch"),
        *shared("urdf"),
        *shared("config"),
    ],
    install_requires=[
        "numpy",
        "numba>=0.58",
        "scipy",
        "xacro",
        "urdf-parser-py",
        "transforms3d",
        "pydantic>=2",
        "PyYAML",
        "click>=8.1",
        "rich",
        "rosbags>=0.10",
        "mcap>=1.5",
        "lz4",
        "zstandard",
    ],
    extras_require=EXTRAS,
    entry_points={
        "console_scripts": [
            "orc = orc_bringup.cli:main",
            "display_node = orc_bringup.display.node:main",
            *(f"{name}_node = orc_bringup.nodes.{name}:main" for name in NODES),
        ]
    },
)
