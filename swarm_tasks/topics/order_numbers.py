"""The serial numbers that put the orders for one robot, or for one closed area, in sequence."""

from swarm_tasks.errors import InputError

_ORDER_NUMBER_MODULUS = 10**15


def is_later_order(number: int, known: int) -> bool:
    """Returns whether the order `number` comes after the `known` order number.

    The numbers wrap round as serial numbers do (RFC 1982), so every number has a successor.
    """
    if number == 0:
        return False
    return not known or 0 < (number - known) % _ORDER_NUMBER_MODULUS < _ORDER_NUMBER_MODULUS // 2


def next_order(known: int, withdraw: bool) -> int:
    """Returns the order number that withdraws a robot if `withdraw`, and else restores it.

    `known` is the robot's latest order number. To withdraw, the result is the first odd number from
    `known` on, so it is `known` itself for a robot that is withdrawn already. To restore, the
    result is the first even number after `known`.
    """
    withdrawal = known | 1
    if withdraw:
        return withdrawal
    return (withdrawal + 1) % _ORDER_NUMBER_MODULUS or 2  # skips 0, which means no order


def number_after(known: int) -> int:
    """Returns the order number that follows `known`."""
    return (known + 1) % _ORDER_NUMBER_MODULUS or 1


def order_number(number: object) -> int:
    """Returns `number` if it is a valid order number, and else raises InputError."""
    if type(number) is not int or not 0 <= number < _ORDER_NUMBER_MODULUS:
        raise InputError("a robot's number of orders is not a whole number of at most 15 digits")
    return number
