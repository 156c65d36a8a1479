"""Reading numbers, lists, booleans, choices and region names as users type them."""

import array
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from swarm_tasks.errors import InputError
from swarm_tasks.inputs.region_names import read_region
from swarm_tasks.inputs.values import (
    read_bool,
    read_choice,
    read_integer,
    read_number,
    read_numbers,
)

FINITE = st.floats(allow_nan=False, allow_infinity=False)


@given(FINITE, st.sampled_from(["{!r}", " {!r} ", "'{!r}'", "{:.17E}", "{:+.17g}"]))
def test_a_number_reads_back_exactly(value, form):
    assert read_number(form.format(value), "x") == read_number(value, "x") == value


@given(st.integers(0, 2**70), st.sampled_from(",_ '\u202f"))
def test_a_whole_number_reads_back_exactly_however_it_is_grouped(value, separator):
    assert (
        read_integer(f"{value:,}".replace(",", separator), "x") == read_integer(value, "x") == value
    )


@pytest.mark.parametrize(
    ("text", "value"),
    [("−2", -2), ("0,250", 0.25), ("1.234,5", 1234.5), ("1,234.5", 1234.5), ("010", 10), ("5.", 5)],
)
def test_decimal_commas_separators_and_unicode_signs_are_accepted(text, value):
    assert read_number(text, "x") == value


@pytest.mark.parametrize(
    "value", ["", "1,250", "1,2,3", "1.2.3", "1 2", "1/0", "2²", "5 m", True, None, [1], math.nan]
)
def test_an_invalid_or_ambiguous_number_is_refused_with_its_label(value):
    with pytest.raises(InputError, match=r"^speed: "):
        read_number(value, "speed")


@given(st.text("0123456789.,_e+-/ '", max_size=12))
def test_any_text_gives_a_finite_number_or_an_input_error(text):
    try:
        assert math.isfinite(read_number(text, "x"))
    except InputError as error:
        assert str(error).startswith("x: ")


def test_an_integer_outside_its_bounds_is_refused():
    assert read_integer(np.int64(3), "n", 3, 3) == read_integer(3.0, "n") == 3
    for value, cause in ((-1, "negative"), (0, "at least 1"), (10, "limit of 9"), (1.5, "whole")):
        with pytest.raises(InputError, match=cause):
            read_integer(value, "n", 1, 9)


@pytest.mark.parametrize(
    "value",
    [
        *("[1, 0.5, 0]", "1 0.5 0", "1,0.5,0", "(1; 0,5; 0)", "1 0,5 0", " '[1 , .5, 0,]' "),
        *([1, "0.5", 0], np.array([1, 0.5, 0]), array.array("d", [1, 0.5, 0])),
    ],
)
def test_a_list_of_numbers_is_read_from_text_or_from_a_sequence(value):
    assert read_numbers(value, "origin") == (1, 0.5, 0)


@pytest.mark.parametrize("value", [3, "[1, x]", "1,,2", "[1, 2", {"x": 1}])
def test_an_invalid_list_of_numbers_is_refused(value):
    with pytest.raises(InputError, match=r"^origin: "):
        read_numbers(value, "origin")


def test_booleans_and_choices_ignore_case_and_spaces():
    assert all(read_bool(value, "x") for value in (True, 1, " TRUE", "Yes", "'on'"))
    assert not any(read_bool(value, "x") for value in (False, 0, "False ", "no", "OFF"))
    assert read_choice(" Twist-Stamped", "command", ["twist", "twist_stamped"]) == "twist_stamped"
    with pytest.raises(InputError, match="record: expected true or false, got 'maybe'"):
        read_bool("maybe", "record")
    with pytest.raises(InputError, match=r"command: .* did you mean 'twist'"):
        read_choice("twsit", "command", ["goal", "twist"])


@pytest.mark.parametrize(
    ("typed", "region"),
    [("ab", "ab"), ("AB", "AB"), (' "zone a"', "Zone A"), (7, "007"), (False, "no"), (1.5, "1.50")],
)
def test_a_region_is_found_however_a_shell_or_ros_passed_its_name(typed, region):
    assert read_region(typed, ["ab", "AB", "Zone A", "007", "no", "0", "1.50"], "x") == region


@pytest.mark.parametrize(
    ("typed", "cause"),
    [("Ab", "could be 'ab' or 'AB'"), (1, "could be '1' or '01'"), ("dokc", "did you mean 'dock'")],
)
def test_an_ambiguous_or_misspelled_region_is_refused(typed, cause):
    with pytest.raises(InputError, match=cause):
        read_region(typed, ["ab", "AB", "1", "01", "dock"], "region")
