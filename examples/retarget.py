"""Give a running swarm a new target from a program, with plain rclpy.

    python examples/retarget.py packing=4 shelves=2 dock=rest

Unlike `swarm-tasks retarget`, it does not wait for each robot to confirm.
"""

import sys

import rclpy
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.node import Node
from rclpy.parameter import Parameter


def retarget(node: Node, words: list[str]) -> str:
    """Returns the new policy's id. Raises RuntimeError if the swarm does not accept the target."""
    client = node.create_client(SetParametersAtomically, "/swarm/retarget")
    if not client.wait_for_service(timeout_sec=20):
        raise RuntimeError("no design node answers; check that ROS_DOMAIN_ID matches the swarm's")
    target = Parameter("target", Parameter.Type.STRING_ARRAY, words)
    request = SetParametersAtomically.Request(parameters=[target.to_parameter_msg()])
    future = client.call_async(request)
    rclpy.spin_until_future_complete(node, future, timeout_sec=120)
    node.destroy_client(client)
    if not future.done():
        raise RuntimeError("the design node has not answered yet; see `swarm-tasks status`")
    result = future.result().result
    if not result.successful:
        raise RuntimeError(result.reason)
    return result.reason  # on success, this field holds the policy's id


if __name__ == "__main__":
    rclpy.init()
    try:
        print("new policy:", retarget(Node("scheduler"), sys.argv[1:]))
    except RuntimeError as error:
        sys.exit(f"error: {error}")
