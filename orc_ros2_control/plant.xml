<library path="orc_ros2_control">
  <class name="orc_ros2_control/Plant" type="orc_ros2_control::Plant"
         base_class_type="hardware_interface::SystemInterface">
    <description>A simulated hydraulic machine behind a watchdog relay.</description>
  </class>
</library>
