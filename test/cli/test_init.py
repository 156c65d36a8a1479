import pytest

from swarm_tasks.cli import main
from swarm_tasks.scenario import Control, Robot, load_scenario


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_template_loads_and_states_the_true_defaults():
    assert main(["init"]) == 0
    scenario = load_scenario("scenario.yaml")
    assert scenario.target_counts().tolist() == [3, 3, 6]
    assert (scenario.control, scenario.robot) == (Control(law="auto"), Robot())


def test_a_bundled_scenario_can_be_the_start():
    assert main(["init", "new/mine.yaml", "--like", "lab"]) == 0
    assert load_scenario("new/mine.yaml") == load_scenario("lab")


def test_an_existing_file_is_kept(tmp_path, capsys):
    (tmp_path / "mine.yaml").write_text("my work")
    assert main(["init", "mine.yaml"]) == 2
    assert "already exists" in capsys.readouterr().err
    assert (tmp_path / "mine.yaml").read_text() == "my work"
