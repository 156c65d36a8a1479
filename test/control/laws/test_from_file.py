"""A user's law file: its rates, its errors, and the policy that names it."""

import hashlib
import json
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as strategy
from support.graphs import connected
from support.law_files import DIFFUSION, PROPORTIONAL, law_file, watched_law_file
from support.policies import row

import swarm_tasks as st
from swarm_tasks.control.forward import net_inflow
from swarm_tasks.control.law_file import LawFile
from swarm_tasks.control.laws.from_file import FileLaw
from swarm_tasks.errors import LawError, PolicyError
from swarm_tasks.scenario import Control

SAMPLES = Path(__file__).parents[2] / "samples"
PAIR = row((0.25, 0.75), robots=8, initial=(1, 0), placed=False)
HEADER = "import numpy as np\n\n\ndef signed_rate(source, destination):\n"


def policy_of(text, scenario=PAIR):
    file = LawFile(Path("mine.py"), text)
    law = FileLaw(scenario.with_law("mine"), "mine", file.digest, rests_on_target=True)
    return st.Policy(law.with_code([file]))


def some_counts(scenario):
    size = len(scenario.regions)
    return strategy.lists(strategy.integers(0, 9), min_size=size, max_size=size).filter(any)


def test_each_end_has_its_share_its_count_and_its_target_in_whole_robots():
    # Seven robots round the target (1/4, 3/4) to (2, 5).
    for field, at_a in {"share": 6 / 7, "count": 6, "target": 2 / 7}.items():
        policy = policy_of(f"{HEADER}    return source.{field} / 10\n")
        assert policy.rates([6, 1])[0] == pytest.approx(at_a / 10)
    assert policy_of(f"{HEADER}    return destination.count\n").rates([6, 1])[0] == 1


def test_the_mean_field_of_the_papers_law_is_the_independently_integrated_one():
    chain = replace(st.load_scenario("four_chain"), control=Control(max_rate=100))
    shares = st.mean_field(policy_of(PROPORTIONAL, chain), chain.initial, [10 / 4, 100 / 4])
    expected = [[0.452785, 0.295368, 0.069582, 0.182265], [0.188696, 0.158751, 0.084699, 0.567854]]
    assert shares == pytest.approx(np.array(expected), abs=1e-5)


@given(connected(), strategy.data())
def test_the_rates_carry_the_signed_flow_until_max_rate_caps_them(scenario, data):
    counts = np.array(data.draw(some_counts(scenario)), float)
    text = f"{HEADER}    return (source.count - 2 * destination.count) / 8\n"
    at_source, at_destination = counts[scenario.sources], counts[scenario.destinations]
    signed_flows = (at_source - 2 * at_destination) / 8 * at_source

    def rates(max_rate):
        capped = replace(scenario, control=Control(max_rate=max_rate))
        return policy_of(text, capped).rates(counts)

    free, capped = rates(1e6), rates(0.2)
    assert free.min() >= 0
    if counts.all():
        assert net_inflow(scenario, free * at_source) == pytest.approx(
            net_inflow(scenario, signed_flows), abs=1e-9
        )
    leaving = np.bincount(scenario.sources, free)[scenario.sources]
    assert capped == pytest.approx(free * 0.2 / np.maximum(leaving, 0.2))
    assert np.bincount(scenario.sources, capped).max() <= 0.2


@given(connected(), strategy.data())
def test_a_robot_gets_the_same_rates_from_only_the_counts_that_it_needs(scenario, data):
    # The law fails for an empty destination, which an unknown count must not look like.
    law = policy_of(f"{HEADER}    return source.count / destination.count - 1\n", scenario).law
    counts = np.array(data.draw(some_counts(scenario))) + 1.0
    robots = np.array(int(counts.sum()))
    for region in range(len(counts)):
        known, leaving = law.local_masks(region)
        local = law.seen_from(region).rates(counts * known, robots)
        assert local[leaving] == pytest.approx(law.rates(counts, robots)[leaving])


@pytest.mark.parametrize(
    "body",
    [
        "return 1 if source.count > destination.count else 0",
        "return np.where(destination.count > 0, source.count / destination.count, 1.0)",
        "return source.count > destination.count",
        "return np.float32(min(source.count, 1))",
    ],
)
def test_a_law_may_use_plain_python_or_numpy(body):
    assert policy_of(f"{HEADER}    {body}\n").rates([8, 0]).tolist() == [1, 0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x = 1\ndef signed_rate(a, b)\n", "mine.py, line 2: SyntaxError"),
        ("\nimport no_such_module\n", "mine.py, line 2: ModuleNotFoundError"),
        ("import sys\nsys.exit(1)\n", "mine.py, line 2: SystemExit"),
        ("def rate(a, b): return 0\n", r"mine.py: it defines no function signed_rate\(source"),
        ("\ndef signed_rate(shares): return 0\n", "mine.py, line 2: TypeError"),
        (f"{HEADER}    return source.shares\n", "mine.py, line 5: AttributeError"),
        (
            f"{HEADER}    return f()\ndef f():\n    raise ValueError('a\\nb')\n",
            "line 7: Val.*: a, ",
        ),
        (f"{HEADER}    np.linalg.inv(np.zeros((2, 2)))\n", "line 5: LinAlgError"),
        (
            f"{HEADER}    if destination.count:\n        return 0\n    return np.nan\n",
            r"line 7: .*returned NaN for source \(count 8, .*destination \(count 0, ",
        ),
        (f"{HEADER}    return 1 / destination.share\n", "line 5: .*returned inf"),
        (f"{HEADER}    return np.zeros(2)\n", r"line 5: .*an array of shape \(2,\)"),
        (f"{HEADER}    return [1.0]\n", r"line 5: .*returned \[1.0\]"),
        (f"{HEADER}    return 1j\n", "line 5: .*returned 1j"),
        (f"{HEADER}    return 10**400\n", "line 5: .*one finite number"),
        (f"{HEADER}    rate = 1\n", "line 5: .*returned None"),
        (f"{HEADER}    return np.random.random()\n", "two results for the same arguments"),
    ],
)
def test_a_faulty_file_is_refused_with_its_line(text, message, tmp_path):
    with pytest.raises(LawError, match=message) as error:
        st.design_policy(PAIR, law_file(tmp_path, text), search=False)
    assert "\n" not in str(error.value)


def test_a_policy_holds_the_name_and_the_digest_and_opening_it_runs_nothing(tmp_path):
    path, trace = watched_law_file(tmp_path)
    scenario = st.load_scenario("four_chain", law=path)
    assert not trace.exists()
    designed = st.design_policy(scenario, search=False)
    designed.save(saved := tmp_path / "policy.json")
    text = saved.read_text()
    digest = hashlib.sha256(path.read_bytes()).hexdigest()
    assert json.loads(text)["law"] == {"name": "mine", "sha256": digest, "rests_on_target": True}
    assert "signed_rate" not in text and str(tmp_path) not in text

    trace.unlink()
    opened = st.load_policy(saved)
    assert opened.id == designed.id and not trace.exists()
    with pytest.raises(LawError, match=f"needs the law file mine.py with the digest {digest[:12]}"):
        opened.rates([1, 2, 3, 4])
    rates = st.load_policy(saved, law=path).rates([1, 2, 3, 4])
    assert rates.any() and (rates == designed.rates([1, 2, 3, 4])).all()


def test_a_file_with_another_digest_is_never_run(tmp_path):
    policy_of(PROPORTIONAL).save(tmp_path / "policy.json")
    edited, trace = watched_law_file(tmp_path)
    with pytest.raises(LawError, match="designed with another version"):
        st.load_policy(tmp_path / "policy.json", law=edited)
    assert not trace.exists()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_digest_survives_a_copy_through_windows(encoding, tmp_path):
    (tmp_path / "mine.py").write_text(PROPORTIONAL, encoding=encoding, newline="\r\n")
    assert LawFile.read(tmp_path / "mine.py").digest == policy_of(PROPORTIONAL).law.digest


def test_a_policy_is_pickled_with_its_code_for_a_worker():
    policy = policy_of(DIFFUSION)
    assert (pickle.loads(pickle.dumps(policy)).rates([8, 0]) == policy.rates([8, 0])).all()


def test_the_sample_loads_with_its_law_and_is_saved_unchanged():
    sample = SAMPLES / "policy-6-own_law.json"
    policy = st.load_policy(sample, law=SAMPLES / "own_law.py")
    assert (policy.format, policy.law.name) == (6, "own_law")
    assert policy.rates([15, 0, 0, 5])[0] > 0
    assert json.loads(policy.to_json()) == json.loads(sample.read_text())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sha256": "abc"}, "64 hexadecimal digits"),
        ({"rests_on_target": 1}, "true or false"),
        ({"code": "print()"}, "unknown key 'code'"),
        ({"name": "other"}, "control.law: 'mine' is unknown"),
    ],
)
def test_a_malformed_policy_of_a_users_law_is_refused(change, message):
    document = json.loads(policy_of(PROPORTIONAL).to_json())
    document["law"] |= change
    with pytest.raises(PolicyError, match=message):
        st.Policy.from_json(json.dumps(document))


def test_a_wrong_name_for_a_law_is_explained(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    law_file(tmp_path), law_file(tmp_path, name="relay")
    for law, message in {
        "mine": "name its file: mine.py",
        "yours.py": "there is no file .*yours.py",
        "relay.py": "relay is the name of a built-in law",
    }.items():
        with pytest.raises(st.InputError, match=message):
            st.design_policy(st.load_scenario("four_chain", law=law))


def test_a_scenario_file_cannot_make_a_law_file_run(tmp_path):
    path, trace = watched_law_file(tmp_path)
    (scenario := tmp_path / "strange.yaml").write_text(
        f"robots: 2\ngrid: {{rows: 1, columns: 2, cell: 2}}\ntarget: [1, 1]\n"
        f"control: {{law: {path}}}\n"
    )
    with pytest.raises(st.InputError, match=r"line 4.*must run no code; give the file as --law"):
        st.design_policy(st.load_scenario(scenario))
    assert not trace.exists()


def test_a_built_in_laws_policy_does_not_name_the_scenarios_law_file(tmp_path):
    scenario = st.load_scenario("four_chain", law=law_file(tmp_path))
    policy = st.design_policy(scenario, "proportional")
    assert st.Policy.from_json(policy.to_json()).scenario.control.law == "proportional"
