"""Reads a URDF: its text, its links and joints, and the hydraulics in its <ros2_control> block."""
