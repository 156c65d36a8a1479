"""Merging and parsing the messages on the orders topic."""

import pytest

from swarm_tasks.errors import InputError
from swarm_tasks.topics import Orders


def test_merging_keeps_the_later_order_of_each_robot():
    orders = Orders({"a": 3, "b": 1}, True).merged({"a": 2, "b": 2, "c": 1})
    assert (Orders.from_json(orders.to_json()), orders.withdrawn) == (orders, {"a", "c"})


@pytest.mark.parametrize(
    "text",
    ["", "[]", "[" * 10**5, '{"robots": {"a": -1}}', '{"robots": {"a": true}}', '{"robots": []}'],
    ids=range(6),
)
def test_malformed_orders_are_refused(text):
    with pytest.raises(InputError):
        Orders.from_json(text)
