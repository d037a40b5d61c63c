<library path="orc_ros2_control">
  <class name="orc_ros2_control/Controller" type="orc_ros2_control::Controller"
         base_class_type="controller_interface::ControllerInterface">
    <description>The Orchestrated Robust Controller with its supervisor and its nodes.</description>
  </class>
</library>
