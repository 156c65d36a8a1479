"""Tests the console's page in a browser."""

import contextlib

from support.bags import certified, grid
from support.unreliable import Unreliable

from swarm_tasks.drawing.colours import BARRIER
from swarm_tasks.floor.blockage import Blockage
from swarm_tasks.operation.observer import Observer
from swarm_tasks.topics import (
    NO_CLOSURES,
    AccessReport,
    Heartbeat,
    Orders,
    ReportedBlockage,
    Sender,
    UnreachableRegion,
)
from swarm_tasks.views.live import LiveView
from swarm_tasks.views.scene import Scene
from swarm_tasks.views.server import LiveServer

HAS_COLOUR = """([red, green, blue]) => {
    const canvas = document.getElementById("floor");
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    return data.some((_, at) => [red, green, blue].every((part, k) => data[at + k] === part));
}"""


def test_the_page_draws_barriers_and_names_an_unreachable_region_with_its_place(page):
    world, policy = Unreliable(), certified(grid([1, 1]))
    observer, station = Observer(world.launch().runtime), world.launch()
    closures = NO_CLOSURES.with_order("spill", [1 + 1j, 2 + 1j, 2 + 2j])
    door = ReportedBlockage(Blockage((4 + 1j, 4 + 2j, 4 + 3j), 0.05), True, ("tb1", "tb2"))
    for channel, message in [
        (world.channels.policy, policy),
        (world.channels.orders, Orders(sender=Sender.COUNTER, closures=closures)),
        (
            world.channels.access,
            AccessReport(closures, (door,), (), (UnreachableRegion("r2", 4 + 2j),)),
        ),
        (world.channels.heartbeats, Heartbeat("tb1", "r1", enabled=True)),
    ]:
        station.publisher(channel).publish(message)
    world.run(0.5)
    with contextlib.closing(LiveServer()) as server:
        frame = Scene().next_frame(0, policy.scenario, observer.roster.robots(), {})
        LiveView(server).show(frame, observer.status())
        page.goto(server.url)
        page.get_by_text("Cut off: r2").wait_for()
        assert "a blockage at (4, 2) cuts off r2" in page.inner_text("#remarks")
        assert "closed area spill" in page.inner_text("#remarks")
        page.wait_for_function(HAS_COLOUR, arg=list(bytes.fromhex(BARRIER[1:])))
