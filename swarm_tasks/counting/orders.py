"""The counter's memory of what the operator has said, for robots that were not listening."""

from dataclasses import replace

from swarm_tasks.link.base import Publisher
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.topics import Heartbeat, Orders


class OrderKeeper:
    def __init__(self, runtime: Runtime) -> None:
        self._link, self._channels = link, channels = runtime.link, runtime.channels
        self._orders = Orders(stopped=False)
        self._publisher = link.publisher(channels.orders)
        self._stop: Publisher[bool] | None = None
        link.subscribe(channels.enabled, self._on_enabled)
        link.subscribe(channels.orders, lambda heard: self._set(self._orders.merged(heard.robots)))

    @property
    def withdrawn(self) -> set[str]:
        return self._orders.withdrawn

    def repeat(self, robots: list[Heartbeat], any_held: bool) -> None:
        """Publish the orders again, with any newer ones that these robots know of."""
        known = {robot.name: robot.orders for robot in robots if robot.orders}
        self._orders = replace(self._orders.merged(known), held=any_held)
        self._publisher.publish(self._orders)

    def _on_enabled(self, enabled: bool) -> None:
        """`swarm-tasks stop` exits, and the design node may be down: late robots hear it here."""
        if enabled and self._stop:
            self._stop.close()
            self._stop = None
        elif not enabled and not self._stop:
            self._stop = self._link.publisher(self._channels.enabled)
            self._stop.publish(False)
        self._set(replace(self._orders, stopped=not enabled))

    def _set(self, orders: Orders) -> None:
        if orders != self._orders:
            self._orders = orders
            self._publisher.publish(orders)
