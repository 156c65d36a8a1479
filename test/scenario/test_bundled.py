"""Finding a scenario by its path or by the name of a bundled scenario."""

import pytest
from support.scenario_files import CLEAN

from swarm_tasks.errors import InputError, ScenarioError
from swarm_tasks.scenario import bundled_scenarios, config_path, load_scenario


@pytest.fixture(autouse=True)
def work_in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", bundled_scenarios())
def test_a_bundled_scenario_loads_by_its_bare_name_and_can_run(name):
    scenario = load_scenario(name)
    scenario.require_reachable()
    scenario.require_room()
    assert scenario == load_scenario(config_path(f"{name}.yaml")) and scenario.name == name


def test_nine_regions_has_the_start_and_target_of_the_paper():
    scenario = load_scenario(" Nine-Regions ")
    assert scenario.initial_counts().tolist() == [300, *[25] * 8]
    assert scenario.target_counts().tolist() == [20, 20, 20, 125, 125, 130, 20, 20, 20]


def test_the_users_file_wins_over_a_bundled_name_but_a_folder_does_not(tmp_path, monkeypatch):
    (tmp_path / "lab").write_text(CLEAN, encoding="utf-8")
    (tmp_path / "corridor").mkdir()
    monkeypatch.setenv("HOME", str(tmp_path))
    assert load_scenario("lab").robots == load_scenario("~/lab").robots == 1000
    assert load_scenario("corridor").robots == 500


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("lab.yaml", "no such scenario file .* the bundled ones are .*lab"),
        ("mine", r"did you mean 'mine\.yml'"),
        (".", "is a folder"),
        ("a\0b", "no such scenario file"),
    ],
)
def test_a_missing_file_is_an_error_and_never_falls_back_to_a_similar_name(tmp_path, source, cause):
    (tmp_path / "mine.yml").touch()
    with pytest.raises(ScenarioError, match=cause):
        load_scenario(source)


def test_config_path_refuses_a_file_outside_the_bundled_folder():
    with pytest.raises(InputError, match="no bundled file"):
        config_path("../setup.py")
