"""Reading the arguments of a sweep into cells."""

import json
import shlex
from pathlib import Path

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from support.sweeps import TWO_ROOMS, InlineExecutor

from swarm_tasks import InputError, load_scenario, sweep
from swarm_tasks.cli import build_parser
from swarm_tasks.inputs.yaml_document import parse_document
from swarm_tasks.sweeps.axes import split_assignment
from swarm_tasks.sweeps.grid import Grid
from swarm_tasks.sweeps.manifest import command_of

WORDS = st.sampled_from(["a", "b", "c", "d"])
VALUES = st.recursive(
    WORDS, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner), max_leaves=6
)


def grid(vary=None, **arguments):
    return Grid("two.yaml", vary=(vary or {}).items(), **{"runs": 1, "seed": 1} | arguments)


@pytest.mark.parametrize(
    ("key", "value", "old", "new"),
    [
        ("latency", "0.9", "latency: 0.4", "latency: 0.9"),
        ("Control.Max-Rate", np.float64(0.25), "max_rate: 0.5", "max_rate: 0.25"),
        ("cell", 2, "cell: 1.5", "cell: 2"),
        ("robot.max_turn", 1, "radius: 0.05", "max_turn: 1, radius: 0.05"),
        ("decide", "on_arrival", "latency: 0.4", "latency: 0.4, decide: on_arrival"),
        ("target", np.array([0.5, 0.5]), "[1/3, 2/3]", "[0.5, 0.5]"),
        ("target", {"r1": 1, "r2": "rest"}, "[1/3, 2/3]", "{r1: 1, r2: rest}"),
        ("charging.region", "r1", "robots: 3", "robots: 3\ncharging: {region: r1}"),
    ],
)
def test_a_varied_key_gives_the_scenario_that_editing_the_file_would(key, value, old, new):
    Path("edited.yaml").write_text(TWO_ROOMS.replace(old, new))
    [cell] = grid({key: [value]}, robots=6).cells
    expected = load_scenario("edited.yaml", robots=6).to_dict() | {"name": "two"}
    assert cell.variant.scenario.to_dict() == expected


def as_data(entry):
    if entry.is_mapping:
        return {key.text(): as_data(value) for key, value in entry.pairs("")}
    return list(map(as_data, entry.items(""))) if entry.is_list else entry.text()


@given(st.dictionaries(WORDS, VALUES), st.lists(WORDS, min_size=1, max_size=3), VALUES)
def test_setting_a_nested_key_in_a_document_equals_setting_it_in_a_dictionary(data, keys, value):
    document, new = (parse_document(json.dumps(each), False, Path("f")) for each in (data, value))
    parent = expected = json.loads(json.dumps(data))
    for key in keys[:-1]:
        parent = parent.setdefault(key, {})
        if not isinstance(parent, dict):
            with pytest.raises(InputError, match="expected a mapping"):
                document.with_value(keys, new)
            return
    parent[keys[-1]] = value
    assert as_data(document.with_value(keys, new)) == expected
    assert as_data(document) == data


@given(st.lists(VALUES, min_size=1, max_size=4))
def test_only_commas_outside_brackets_separate_values(values):
    key, texts = split_assignment("key=" + ",".join(map(json.dumps, values)))
    assert (key, list(map(yaml.safe_load, texts))) == ("key", values)


def test_the_counts_and_the_level_need_no_design_of_their_own():
    varied = {"latency": [0.3, 0.6], "count_loss": [0, "20%"], "count_noise": [0, 1]}
    cells = grid(varied, laws=["relay", "mine.py"], levels=["jump", "bodies"]).cells
    assert len({cell.key for cell in cells}) == len(cells) == 32
    assert len({cell.design_name for cell in cells}) == 4
    assert cells[-1].values == {"latency": 0.6, "count_loss": 0.2, "count_noise": 1}


def test_the_law_and_the_size_may_be_varied_like_any_key():
    varied = grid({"control.law": ["relay", "mine.py"], "robots": [3, 6]})
    named = grid(laws=["relay", "mine.py"], robots=[3, 6])
    assert [cell.key for cell in varied.cells] == [cell.key for cell in named.cells]


def test_the_recorded_command_gives_the_same_grid():
    varied = {"target": [[0.5, 0.5], {"r1": 1, "r2": 2}], "latency": np.arange(1, 4) * 0.1}
    original = grid(varied, laws=["lmi", Path("mine.py")], runs=3, seed=7, as_published=True)
    args = build_parser().parse_args(shlex.split(command_of(original, Path("my runs")))[1:])
    again = grid(
        dict(map(split_assignment, args.vary)),
        laws=args.law,
        robots=args.robots,
        levels=args.level,
        **{name: getattr(args, name) for name in ("runs", "seed", "duration", "as_published")},
    )
    assert [cell.key for cell in again.cells] == [cell.key for cell in original.cells]
    assert (again.seeds, args.out) == (range(7, 10), "my runs")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"vary": {"latncy": [1]}}, "unknown key 'latncy'; did you mean 'latency'"),
        ({"vary": {"control.latncy": [1]}}, "unknown key 'latncy'; did you mean 'latency'"),
        ({"vary": {"latency": [1, -1]}}, "latency=-1: two.yaml, line 5: control.latency.*negative"),
        ({"vary": {"latency": ["0.5", ".5"]}}, "latency: 0.5 is given twice"),
        ({"vary": {"latency": []}}, "a value of latency is missing"),
        ({"vary": {"latency": [1], "control.latency": [2]}}, "set the same key"),
        ({"vary": {"target.r1": [1]}}, "expected a mapping"),
        ({"vary": {"target": ["[1, 2"]}}, "not valid YAML"),
        ({"vary": {"count_loss": [2]}}, "count_loss: '2' is not between"),
        ({"vary": {"robots": [3]}, "robots": 3}, "it is also varied"),
        ({"vary": "latency=1,2"}, "vary: expected a mapping"),
        ({"law": ["relay", "Relay"]}, "'relay' is given twice"),
        ({"law": "missing.py"}, "there is no file"),
        ({"robots": [3, 0]}, "robots: 0 is too small"),
        ({"robots": 5000, "level": "bodies"}, "too small for"),
        ({"level": "node"}, "did you mean 'nodes'"),
        ({"robots": range(1, 101), "runs": 20_000}, "limit of 1,000,000 runs"),
        ({"jobs": 0}, "jobs: 0 is too small"),
        ({"executor": object()}, "client.get_executor"),
    ],
)
def test_bad_input_is_refused_before_any_work(arguments, message):
    executor = InlineExecutor()
    with pytest.raises(InputError, match=message):
        sweep("two.yaml", out="out", **{"executor": executor} | arguments)
    assert not executor.calls and not Path("out").exists()
