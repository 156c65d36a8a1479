"""How far the counter believes the robots' reports of blockages."""

from swarm_tasks.counting.blockage_register import BlockageRegister
from swarm_tasks.floor.blockage import Blockage
from swarm_tasks.topics import Heartbeat


def door(x):
    return Blockage(tuple(complex(x, y / 10) for y in range(9)), 0.02)


def robot(name, *blockages, cleared=()):
    return Heartbeat(name, "a", blockages=blockages, cleared=cleared)


def test_two_views_of_one_door_confirm_it_and_two_doors_do_not():
    register = BlockageRegister()
    robots = [robot("r1", door(0)), robot("r2", door(0.1)), robot("r3", door(5))]
    found = [(each.confirmed, each.witnesses) for each in register.update(0, robots)]
    assert found == [(True, ("r1", "r2")), (False, ("r3",))]
    assert register.update(1, []) == []


def test_a_phantom_cannot_be_attached_to_a_confirmed_door():
    register, phantom = BlockageRegister(), Blockage((*door(0).points, 3 + 3j, 3.1 + 3j), 0.02)
    found = register.update(0, [robot("r1", door(0)), robot("r2", door(0)), robot("r3", phantom)])
    assert [(each.blockage, each.confirmed) for each in found] == [
        (door(0), True),
        (phantom, False),
    ]


def test_a_door_that_is_seen_open_stays_open_although_a_distant_witness_repeats_it():
    register, witness = BlockageRegister(), robot("r1", door(0))
    register.update(0, [witness])
    assert register.update(1, [witness, robot("r2", cleared=(0.4j,))]) == []
    assert register.cleared == [door(0)]
    assert register.update(10, [witness]) == [] and register.cleared == []
    assert len(register.update(11, [robot("r1", door(0.01))])) == 1


def test_one_robot_cannot_keep_clearing_a_door_that_two_others_see_shut():
    register, remaining = BlockageRegister(), []
    for now in range(0, 30, 10):
        witnesses = [robot(name, door(now / 1000)) for name in ("r1", "r2")]
        register.update(now, witnesses)
        remaining.append(len(register.update(now + 1, [*witnesses, robot("r3", cleared=(0.4j,))])))
    assert remaining == [0, 1, 1]


def test_a_door_stays_confirmed_when_another_counter_takes_over():
    register = BlockageRegister()
    register.inherit(0, [door(0.1)])
    robots = [robot("r1", door(0)), robot("r3", door(5))]
    assert [each.confirmed for each in register.update(1, robots)] == [True, False]
    assert [each.confirmed for each in register.update(1000, robots)] == [False, False]
