"""The console in a real browser, and the RViz markers, with a fake swarm."""

import math
import re
import socket
from dataclasses import replace

import pytest
import shapely
from support.console import give, shows
from support.floors import AWKWARD, PLACELESS, scenario_file
from support.maps import on_flat

from swarm_tasks.design import design_policy
from swarm_tasks.robot.datatypes import Pose
from swarm_tasks.scenario import load_scenario
from swarm_tasks.topics import ERROR, Heartbeat

pytestmark = pytest.mark.ros

HALL, KITCHEN = AWKWARD["regions"]


class FakeSwarm:
    """A fake swarm: a robot on odometry with an origin, one with a latched pose, and one halted."""

    def __init__(self, ros, folder):
        from diagnostic_msgs.msg import DiagnosticStatus
        from geometry_msgs.msg import PoseWithCovarianceStamped
        from nav_msgs.msg import Odometry
        from std_msgs.msg import String
        from support.ros import status_message

        from swarm_tasks.ros import qos
        from swarm_tasks.ros.messages import write_pose

        self.folder = folder
        self.pose = Pose(5.0, 5.0, 0.0)
        self.robots = [
            Heartbeat("a", KITCHEN, "travelling", enabled=True, origin=(500, -20, 0)),
            Heartbeat("b", KITCHEN, enabled=True, pose="/b/amcl_pose"),
            Heartbeat("<i>c", HALL, "halted", ERROR, "no <u>pose", enabled=True),
        ]
        policies = ros.publisher(String, ros.topics.policy, qos.LATCHED)
        self.publish = lambda policy: policies.publish(String(data=policy.to_json()))
        self.adopt(AWKWARD)
        amcl_pose = PoseWithCovarianceStamped()
        write_pose(Pose(520, -5, 0), amcl_pose.pose.pose)
        ros.publisher(PoseWithCovarianceStamped, "/b/amcl_pose", qos.LATCHED).publish(amcl_pose)
        heartbeats = ros.publisher(DiagnosticStatus, ros.topics.robots)
        odometry = ros.publisher(Odometry, "/a/odom")

        def publish_robots():
            message = Odometry()
            write_pose(self.pose, message.pose.pose)
            odometry.publish(message)
            for robot in self.robots:
                heartbeats.publish(status_message(robot))

        ros.node.every(0.1, publish_robots)

    def adopt(self, description):
        scenario = load_scenario(scenario_file(self.folder, description))
        self.publish(design_policy(scenario, "open_loop"))


def test_markers_show_the_regions_their_counts_and_the_robots(ros, tmp_path):
    from visualization_msgs.msg import Marker, MarkerArray

    swarm = FakeSwarm(ros, tmp_path)
    received = ros.listen(MarkerArray, ros.topics.markers)
    ros.start("swarm_markers")

    def latest(namespace):
        return [marker for marker in received[-1].markers if marker.ns == namespace]

    def positions(namespace):
        return [(round(p.x, 3), round(p.y, 3)) for p in latest(namespace)[0].points]

    ros.wait(lambda: received and positions("robots") == [(505, -15), (520, -5)])
    markers = received[-1].markers
    assert len({(marker.ns, marker.id) for marker in markers}) == len(markers)
    assert all(m.header.frame_id == "map" and m.color.a == 1 and m.scale.x > 0 for m in markers)
    assert all(len(marker.colors) in (0, len(marker.points)) for marker in markers)
    corners = positions("regions")
    ground = shapely.polygons([corners[k : k + 3] for k in range(0, len(corners), 3)])
    assert shapely.area(ground).sum() == shapely.union_all(ground).area == pytest.approx(30 * 20)
    assert [text.text.split("\n")[1] for text in latest("counts")] == ["1 / 1", "2 / 2"]
    assert positions("states") == [(505, -15), (505.8, -15)]  # the travelling robot's heading

    swarm.publish(design_policy(load_scenario(on_flat(tmp_path)), search=False))
    ros.wait(lambda: any(message.markers[-1].ns == "walls" for message in received))
    walls = next(message.markers[-1] for message in received if message.markers[-1].ns == "walls")
    assert {(1.2, 1.2), (9.5, 4.7)} < {(round(p.x, 3), round(p.y, 3)) for p in walls.points}

    swarm.robots = [Heartbeat("a", "007", pose="none")]
    swarm.adopt(PLACELESS)
    ros.wait(lambda: latest("counts")[1].text.startswith("007\n1 / ") and positions("robots"))
    assert latest("states")[0].action == Marker.DELETE

    kinds = {"plain": {"robots": 1, "radius": 0.3}, "scout": {"robots": 1, "radius": 0.5}}
    mixed = {
        "regions": AWKWARD["regions"],
        "kinds": kinds,
        "target": {HALL: {"scout": 1, "any": 1}},
    }
    swarm.robots = [Heartbeat("a", KITCHEN, kind="scout", origin=(500, -20, 0))]
    swarm.publish(design_policy(load_scenario(scenario_file(tmp_path, mixed)), search=False))
    ros.wait(lambda: latest("kinds") and latest("kinds")[1].points)
    _, scout = latest("kinds")
    shape = shapely.MultiPoint([(p.x, p.y) for p in scout.points]).convex_hull
    assert len(shape.exterior.coords[:-1]) == 3 and len(scout.colors) == len(scout.points)
    assert shape.area == pytest.approx(3 * 3**0.5 / 4 * 0.5**2)  # equilateral, within the body
    assert [text.text for text in latest("kind names")] == ["plain", "scout"]
    assert latest("counts")[0].text.endswith("open: scout:1,any:1")


@pytest.mark.browser
def test_the_page_follows_the_swarm_and_shows_a_disconnection(ros, tmp_path, page):
    view = ros.start("swarm_view")
    ros.wait(lambda: "Live view" in view.output())
    url = re.search(r"http://\S+/", view.output())[0]
    browser_messages, requests = [], []
    page.on("pageerror", lambda error: browser_messages.append(error))
    page.on("console", lambda message: browser_messages.append(message.text))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(url)

    def wait_for_text(selector, text):
        ros.wait(lambda: text in page.inner_text(selector))

    def click(x, y):
        """Clicks at a position in m, and returns the description of the selected robot.

        The floor is 30 m by 20 m around (515, −10), and is drawn with a margin of 8 px.
        """
        box = page.locator("#floor").bounding_box()
        scale = min((box["width"] - 16) / 30, (box["height"] - 16) / 20)
        middle = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        page.mouse.click(middle[0] + scale * (x - 515), middle[1] - scale * (y + 10))
        return page.inner_text("#followed")

    wait_for_text("#headline", "Waiting for the policy")
    swarm = FakeSwarm(ros, tmp_path)
    wait_for_text("#facts", "3 robots: 0 misplaced, 1 travelling, 1 halted")
    assert page.locator("#regions .name").all_inner_texts() == [HALL, KITCHEN]
    assert page.locator("#regions .count").all_inner_texts() == ["1", "2"]
    assert page.inner_text("#remarks") == "<i>c: no <u>pose"
    wait_for_text("#robots", "no <u>pose")
    assert not page.is_visible("#stop") and "can only watch" in page.inner_text("#watch-only")
    assert "<i>c" in page.inner_text("#robots") and not page.query_selector("main :is(u, b i)")
    ros.wait(lambda: click(520, -5) == f"b: serving {KITCHEN}")
    ros.wait(lambda: click(505, -15) == f"a: travelling to {KITCHEN}")
    ros.wait(lambda: "Click a robot" in click(525, -8))
    swarm.pose = Pose(25.0, 12.0, math.pi)
    swarm.robots = [replace(robot, state="serving", level=0) for robot in swarm.robots]
    ros.wait(lambda: click(525, -8) == f"a: serving {KITCHEN}")
    wait_for_text("#headline", "On target")
    swarm.robots[0] = replace(swarm.robots[0], duty="busy")
    wait_for_text("#remarks", "busy: a")
    ros.wait(lambda: click(525, -8) == f"a: busy, serving {KITCHEN}")

    swarm.adopt(AWKWARD | {"target": [3, 1]})
    wait_for_text("#facts", "1 misplaced")
    assert page.locator("#regions .target").all_inner_texts() == ["2", "1"]
    published = ros.node.get_publisher_names_and_types_by_node("swarm_view", "/")
    assert {topic for topic, _ in published} <= {"/rosout", "/parameter_events"}
    assert not browser_messages and all(request.startswith(url) for request in requests)

    view.popen.terminate()
    wait_for_text("#headline", "Disconnected")
    ros.wait(lambda: not view.running)
    assert view.popen.returncode == 0 and page.is_visible("#floor")


@pytest.mark.browser
@pytest.mark.slow
def test_demo_refuses_a_port_in_use_and_prints_a_url_that_can_give_orders(ros, tmp_path, page):
    scenario = scenario_file(tmp_path, PLACELESS | {"control": {"law": "relay"}})
    with socket.create_server(("127.0.0.1", 0)) as other:
        options = ["--view", "--port", str(other.getsockname()[1]), "--out", str(tmp_path / "run")]
        status, outcome = ros.cli("demo", scenario, *options)
    assert status == 2 and "Address already in use" in outcome["error"]
    demo = ros.start_verb("demo", scenario, *options, "--keep-running")
    url = f"http://127.0.0.1:{options[2]}/"
    announcement = re.compile(rf"Live view: ({url}\?token=\S+)\n")
    ros.wait(lambda: announcement.search(demo.output()))

    page.goto(announcement.search(demo.output())[1])
    shows(page, "#headline", "Spreading|On target")
    give(page, "Stop", "stopped: 6 of 6 robots")
    for region in PLACELESS["regions"]:
        page.get_by_label(f"New target of {region}").fill("rest")
    give(page, "Apply", "only one region can take the rest")
    page.get_by_label("New target of 007").fill("1")
    give(page, "Apply", "retargeted: 6 of 6 robots")
    give(page, "Start", "started: 6 of 6 robots")
