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
    """Returns the new policy's id. Raises RuntimeError if the swarm has not taken the target."""
    client = node.create_client(SetParametersAtomically, "/swarm/retarget")
    if not client.wait_for_service(timeout_sec=20):
        raise RuntimeError("no design node answers; is ROS_DOMAIN_ID the swarm's?")
    target = Parameter("target", Parameter.Type.STRING_ARRAY, words)
    request = SetParametersAtomically.Request(parameters=[target.to_parameter_msg()])
    answer = client.call_async(request)
    rclpy.spin_until_future_complete(node, answer, timeout_sec=120)
    node.destroy_client(client)
    if not answer.done():
        raise RuntimeError("the design node has not answered yet; see `swarm-tasks status`")
    result = answer.result().result
    if not result.successful:
        raise RuntimeError(result.reason)
    return result.reason


if __name__ == "__main__":
    rclpy.init()
    try:
        print("new policy:", retarget(Node("scheduler"), sys.argv[1:]))
    except RuntimeError as error:
        sys.exit(f"error: {error}")
