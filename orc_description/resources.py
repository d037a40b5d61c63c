"""Finds the shipped launch/, urdf/ and config/ files, in a checkout or an installation."""

from pathlib import Path

from orc_description.errors import RunError


def data_path(relative: str) -> Path:
    """The shipped file or folder at `relative`, such as "config/tasks"."""
    source_root = Path(__file__).resolve().parents[1]
    # pip and colcon both install to <prefix>/lib/... and <prefix>/share/orc_control.
    prefixes = (source_root, *source_root.parents)
    for root in (source_root, *(prefix / "share" / "orc_control" for prefix in prefixes)):
        if (root / "package.xml").is_file():
            return root / relative
    raise RunError(f"the data files of orc_control were not found near {source_root}; reinstall the package")
