"""The warnings about a floor for robots of several sizes."""

from dataclasses import replace

from support.bodies import LARGE, SMALL, rooms_in_a_row, with_kinds
from support.driving import box, scenario_on

from swarm_tasks.design.floor_survey import survey_floor
from swarm_tasks.scenario import Kind, load_scenario
from swarm_tasks.scenario.model import Charging


def test_a_door_that_is_merely_too_narrow_for_a_kind_is_no_fault():
    assert survey_floor(rooms_in_a_row(0.6)) == survey_floor(load_scenario("mixed")) == []


def test_a_kind_that_cannot_reach_the_chargers_is_named_with_the_door():
    [warning] = survey_floor(replace(rooms_in_a_row(1.2, 0.6), charging=Charging("2")))
    assert warning.startswith("the kind 'large' cannot reach the charging region '2' from '0': ")
    assert "is 0.60 m wide, and a robot of radius 0.3 m needs 0.87 m" in warning


def test_a_kind_that_cannot_reach_the_rest_region_is_named():
    [warning] = survey_floor(replace(rooms_in_a_row(0.6), fixed=(1, 0), rest="1"))
    assert warning.startswith("the kind 'large' cannot reach the rest region '1' from '0': ")


def test_a_kind_that_starts_where_it_has_no_room_is_named():
    [warning] = survey_floor(with_kinds(scenario_on(box(0, 0, 4, 0.7), box(4, 0, 8, 4))))
    assert warning.startswith("the kind 'large' starts in '0' at (2, 0.35), where a robot of")


def test_a_region_is_too_small_only_for_the_kinds_that_must_be_there():
    def survey(trait_places, fixed, rest):
        kinds = Kind("small", 6, robot=SMALL), Kind("large", 6, robot=LARGE)
        floor = with_kinds(scenario_on(box(0, 0, 9, 9), box(9, 0, 13.5, 3.2)))
        return survey_floor(
            replace(
                floor, robots=12, kinds=kinds, fixed=fixed, rest=rest, trait_places=trait_places
            )
        )

    assert survey((), (0, 6), "0") == []
    [in_places] = survey(((), (("large", 6),)), (0, 6), "0")
    [at_rest] = survey(((("small", 6),), ()), (6, 0), "1")
    assert in_places == at_rest and "too little free ground for its target of 6 large" in at_rest
