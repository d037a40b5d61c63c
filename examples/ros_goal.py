"""Send a goal with plain rclpy, and wait for its result. Start `orc up` first."""

import rclpy
from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import JointState

LATCHED = QoSProfile(depth=50, durability=DurabilityPolicy.TRANSIENT_LOCAL)

rclpy.init()
node = rclpy.create_node("my_program")
planner, goals = {}, {}
node.create_subscription(
    DiagnosticStatus, "trajectory_state", lambda status: planner.update(state=status.message), LATCHED
)
node.create_subscription(
    DiagnosticStatus, "goal_status", lambda status: goals.update({status.name: status}), LATCHED
)
publisher = node.create_publisher(JointState, "goal_joints", 10)
while planner.get("state") != "ready" or not publisher.get_subscription_count():
    rclpy.spin_once(node, timeout_sec=0.1)

goal = JointState(name=["base"], position=[0.1])  # rad
goal.header.stamp = stamp = node.get_clock().now().to_msg()
publisher.publish(goal)

name = f"goal_joints {stamp.sec}.{stamp.nanosec:09}"  # a goal is named by its topic and its stamp
while name not in goals or goals[name].message == "accepted":
    rclpy.spin_once(node)
print(goals[name].message, *(each.value for each in goals[name].values if each.key == "reason"))
rclpy.shutdown()
