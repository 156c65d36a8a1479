"""The check of the law for kinds and priorities, on real agents and on scripted messages."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from support.bags import Script, encode, grid, make_message
from support.mixed_bags import mixed_policy, record, relay_by_places
from support.placeless import PlacelessSwarm

from swarm_tasks.analysis import analyze
from swarm_tasks.bags.messages import FLOATS, STRING
from swarm_tasks.control.laws.mixed_relay import Census
from swarm_tasks.control.laws.relay import Relay
from swarm_tasks.control.policy import Policy
from swarm_tasks.robot.deciding import decider
from swarm_tasks.scenario import Control
from swarm_tasks.topics import RegionBlockages

QUICK = Control(max_rate=1.0)


def crossing(folder, **options):
    """Returns the summary of 12 s in which 8 robots of each kind leave the first of five rooms."""
    places = [None, (0, 0), (0, 0), (0, 8), (8, 0)]
    policy = mixed_policy(places, plain=8, scouts=8, placed=False, gain=0.8, control=QUICK)
    swarm = PlacelessSwarm(policy, ["r1"] * 16, kinds=["plain"] * 8 + ["scout"] * 8)
    return analyze(record(swarm, folder, lambda: swarm.run(12, step=0.1), **options)).summary


@pytest.mark.parametrize("without", [(), ("/relay",)])
def test_agents_that_use_the_rates_of_their_kinds_follow_the_law(tmp_path, without):
    summary = crossing(tmp_path / "bag", without=without)
    assert summary["follows_law"] and summary["warnings"] == []
    for kind in summary["kinds"]:
        assert kind["observed_moves"] > 15
        assert kind["expected_moves"] == approx(kind["observed_moves"], rel=0.4)
    assert 0 < summary["peak_rate"] <= 0.8


def test_a_kind_that_ignores_its_rates_is_named(tmp_path, monkeypatch):
    rates_out = decider.rates_out
    monkeypatch.setattr(decider, "rates_out", lambda *args: rates_out(*args) * (args[-1] == 1))
    summary = crossing(tmp_path / "bag")
    plain, scout = (kind["law_verdict"] for kind in summary["kinds"])
    assert summary["law_verdict"] == plain == "not followed" != scout
    assert any("the kind plain did not follow" in warning for warning in summary["warnings"])


def test_the_right_moves_by_the_wrong_kind_break_the_law(tmp_path):
    """Plain robots leave at the rate that the law asks of the scouts, so the total is right."""
    script = Script(mixed_policy([None, (12, 0)], plain=12, scouts=12, placed=False), end=11)
    for k in range(12):
        script.robot(f"p{k}", 0, [(0.5 + 0.8 * k, 1)], travel=9, kind="plain")
        script.robot(f"s{k}", 0, kind="scout")
    summary = analyze(script.write(tmp_path / "bag")).summary
    (stretch,) = summary["stretches"]
    assert stretch["rate_factors"]["low"] < 1 < stretch["rate_factors"]["high"]
    assert summary["law_verdict"] == "not followed"
    assert [edge["follows_law"] for edge in stretch["edges"]] == [False, True]


def test_no_move_is_expected_of_a_kind_while_its_edge_is_closed(tmp_path):
    policy = mixed_policy([None, (1, 1)], plain=1, scouts=1)
    script, counts = Script(policy), np.array([[1, 1], [0, 0]])
    script.robot("p", 0, kind="plain", pose="none")
    script.robot("s", 0, kind="scout", pose="none")
    layout = make_message("std_msgs/msg/MultiArrayLayout", [], 0)
    values = policy.law.region_values(Census.at_rest(counts), np.array([0, 2]), 2)
    for region, each in zip(policy.regions, values.values(), strict=True):
        data = encode(FLOATS, layout, np.array(each.message_data, dtype=float))
        script.publish(-1, script.topics.relay(region), FLOATS, data)
    closed = RegionBlockages(closed_to_kinds=(("scout", ("r2",)),))
    for time, message in [*((time, closed) for time in range(4, 12)), (12, RegionBlockages())]:
        data = encode(STRING, message.to_json())
        script.publish(time, script.topics.blockages("r1"), STRING, data)
    kinds = analyze(script.write(tmp_path / "bag")).summary["kinds"]
    assert [kind["expected_moves"] for kind in kinds] == approx([0.1 * 20, 0.1 * 12])


def test_the_relayed_values_may_change_form_when_a_priority_comes_and_goes(tmp_path):
    scenario = replace(grid([1, 1, 1], placed=False), fixed=(8, 0, 8), rest="r2", control=QUICK)
    plain = Policy(Relay(replace(scenario, robots=8), np.full(4, 4.0), 0.8))
    ranked = relay_by_places(replace(plain.scenario, priority=("r3",)), 0.8)
    swarm = PlacelessSwarm(plain, ["r1"] * 8)

    def run():
        for policy, counts in ((plain, [4, 0, 4]), (ranked, [0, 0, 8]), (plain, [4, 0, 4])):
            swarm.publish(swarm.channels.policy, policy)
            assert swarm.run(60, lambda counts=counts: swarm.counts() == counts, step=0.1)
            swarm.run(1, step=0.1)

    summary = analyze(record(swarm, tmp_path / "bag", run)).summary
    assert summary["losses"] == [] and summary["follows_law"]
    stretches = summary["stretches"]
    assert [each["priority"] for each in stretches] == [[], ["r3"], []]
    assert all(each["converged"] and 3 < each["expected_moves"] < 16 for each in stretches)
