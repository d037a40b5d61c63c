"""Writes and reads recordings: rosbag2 and CSV logs. Needs no ROS."""

from orc_tuning.bags.options import ReadOptions
from orc_tuning.bags.reader import read_machine_and_run, read_run
from orc_tuning.bags.writer import RunWriter, write_run

__all__ = ["ReadOptions", "RunWriter", "read_machine_and_run", "read_run", "write_run"]
