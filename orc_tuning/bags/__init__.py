"""Writes and reads recordings: rosbag2 and CSV logs. Needs no ROS."""

from orc_tuning.bags.writer import RunWriter, write_run

__all__ = ["RunWriter", "write_run"]
