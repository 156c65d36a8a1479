"""A new law needs only one file in `control/laws/` and one entry in `law_table.LAWS`.

This module plays the part of that file. The package reads the table when it is imported, so the
test adds the entry in a fresh interpreter.
"""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np

import swarm_tasks as st
from swarm_tasks.control.laws.base import Law, LawGuarantees, finite_array
from swarm_tasks.design.forecast import forecast_entries
from swarm_tasks.design.guarantees import verified_guarantees
from swarm_tasks.simulation.fleet import run_fleet

NEW_FORMAT = 99
ADD_AND_USE_THE_LAW = f"""
from swarm_tasks import law_table
from swarm_tasks.control import laws

laws.__path__.append({str(Path(__file__).parent)!r})
law_table.LAWS["overflow"] = law_table.LawEntry(
    law_class="control.laws.test_new_law:Overflow",
    first_format={NEW_FORMAT},
    design="control.laws.test_new_law:design_overflow",
)
law_table.load("control.laws.test_new_law:use_the_law")()
"""
SCENARIO = """
robots: 2
grid: {rows: 1, columns: 2, cell: 2}
initial: {r1: 2}
target: {r1: 1, r2: 1}
control: {law: overflow, max_rate: 1}
"""


class Overflow(Law):
    """Robots leave a region that has a surplus at `rate`, shared evenly among its edges."""

    name = "overflow"
    comes_to_rest = True
    continuous = False

    def __init__(self, scenario, rate):
        super().__init__(scenario)
        self.rate = rate

    def rates(self, counts, robots):
        sources = self.scenario.sources
        has_surplus = counts > self.scenario.target_counts(robots)
        return self.rate * has_surplus[..., sources] / np.bincount(sources)[sources]

    def loop_gain(self):
        return self.rate

    def check_guarantees(self, probes):
        return LawGuarantees("a surplus walks at random.", "unknown.", "one count is enough.")

    def parameters(self):
        return {"rate": self.rate}

    @classmethod
    def from_parameters(cls, scenario, parameters):
        return cls(scenario, float(finite_array(parameters, "rate", ())))


def design_overflow(scenario, progress, search):
    law = Overflow(scenario, scenario.control.max_rate / 4)
    return st.Policy(law, {"guarantees": verified_guarantees(law), **forecast_entries(law)})


def use_the_law():
    """Designs, saves, loads, simulates and drives scenario.yaml, and prints the results as JSON."""
    st.design_policy(st.load_scenario("scenario.yaml")).save("policy.json")
    policy = st.load_policy("policy.json")
    fleet = run_fleet(policy, duration=300, seed=1)
    results = {
        "loaded_class": type(policy.law).__name__,
        "simulated": st.simulate(policy, [2, 0], 300, runs=3, seed=1).final.tolist(),
        "driven": fleet.final.tolist(),
        "on_target": bool(fleet.on_target),
    }
    print(json.dumps(results))


def test_a_law_added_to_the_table_is_designed_saved_loaded_simulated_and_driven(tmp_path):
    (tmp_path / "scenario.yaml").write_text(SCENARIO)
    output = subprocess.check_output([sys.executable, "-c", ADD_AND_USE_THE_LAW], cwd=tmp_path)
    assert json.loads(output) == {
        "loaded_class": "Overflow",
        "simulated": [[1, 1]] * 3,
        "driven": [1, 1],
        "on_target": True,
    }
    saved = json.loads((tmp_path / "policy.json").read_text())
    assert saved["format"] == NEW_FORMAT
    assert saved["law"] == {"name": "overflow", "rate": 0.25}
    assert "Decentralised: one count is enough." in saved["certificate"]["guarantees"]
    assert saved["certificate"]["expected"]["moves"] == saved["certificate"]["fewest_moves"] == 1
