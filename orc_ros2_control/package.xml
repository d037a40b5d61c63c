<?xml version="1.0"?>
<?xml-model href="http://download.ros.org/schema/package_format3.xsd" schematypens="http://www.w3.org/2001/XMLSchema"?>
<package format="3">
  <name>orc_ros2_control</name>
  <version>0.2.0</version>
  <description>orc_control's controller and simulated plant as ros2_control plugins</description>
  <maintainer email="maintainers@orc-control.example">orc_control maintainers</maintainer>
  <license>Apache-2.0</license>

  <buildtool_depend>ament_cmake</buildtool_depend>
  <build_depend>pybind11-dev</build_depend>
  <depend>controller_interface</depend>
  <depend>hardware_interface</depend>
  <depend>pluginlib</depend>
  <depend>python3-dev</depend>
  <exec_depend>controller_manager</exec_depend>
  <exec_depend>orc_control</exec_depend>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
