<?xml version="1.0"?>
<package format="3">
  <name>orc_control</name>
  <version>0.1.0</version>
  <description>Orchestrated Robust Control of heavy hydraulic manipulators, for ROS 2</description>
  <maintainer email="maintainers@orc-control.example">orc_control maintainers</maintainer>
  <license>Apache-2.0</license>
  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
