# Replaces script/orc_pytroller_logic_impl.py in the package made by `ros2 pytroller create orc_pytroller`.
from orc_bringup.ros2_control.pytroller import Pytroller

# The options of `orc up` go here, such as urdf="/path/to/my.urdf.xacro" or namespace="crane_a".
pytroller_logic_impl = Pytroller()
