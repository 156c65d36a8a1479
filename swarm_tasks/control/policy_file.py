"""The JSON format of a policy. The reader is strict, because robots receive it over the network."""

import json
import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from swarm_tasks import law_table
from swarm_tasks.control.laws.base import Law
from swarm_tasks.errors import InputError, PolicyError, UnknownPolicyError
from swarm_tasks.inputs import limits
from swarm_tasks.inputs.values import short_repr
from swarm_tasks.scenario.model import ON_THE_WAY, Robot, Scenario
from swarm_tasks.scenario.stored import require_exact_keys

_MIXED_FLEET_FORMAT = 7
#: The newest version of the file. A policy is written in the oldest version that can hold it, so
#: that older agents can read it.
FORMAT = max(_MIXED_FLEET_FORMAT, *(entry.first_format for entry in law_table.LAWS.values()))
MAX_BYTES = 16 * 2**20
#: The limit on the number of JSON values, which are counted before parsing as commas and opening
#: brackets. MAX_BYTES alone does not bound the memory, because `[],` grows 25-fold when parsed.
MAX_VALUES = 2_000_000


def encode(law: Law, certificate: Mapping[str, Any]) -> str:
    """Returns the JSON text of a policy. Raises PolicyError if it is too large to be read back."""
    document = {
        "format": oldest_format(law),
        "scenario": law.scenario.to_dict(),
        "law": {"name": law.name, **law.parameters()},
        "needs": _needs_by_name(law),
        "certificate": certificate,
    }
    text = json.dumps(document, allow_nan=False)
    _check_size(text)  # one error here is clearer than an error from every robot
    return text


def decode(text: str) -> tuple[Law, dict[str, Any]]:
    """Returns the law and the certificate in a policy's JSON text, or raises PolicyError."""
    _check_size(text)
    try:
        document = _parse(text)
        file_law = _file_law_name(document["law"])
        scenario = Scenario.from_dict(document["scenario"], file_law)
        scenario.require_reachable()
        # Finite gains may still overflow. `_check_rates` reports that, so NumPy need not warn.
        with np.errstate(all="ignore"):
            law = _read_law(scenario, document["law"])
            certificate = _read_certificate(document["certificate"])
            if law.has_code and not scenario.kinds:  # the rates of `relay` have a cap
                _check_rates(law)
        _check_needs(law, document["needs"])
        if document["format"] < oldest_format(law):
            raise InputError(f"format: the content needs version {oldest_format(law)}")
    except InputError as error:
        error_class = type(error) if isinstance(error, PolicyError) else PolicyError
        raise error_class(f"not a valid policy: {error}") from None
    return law, certificate


def oldest_format(law: Law) -> int:
    """Returns the oldest version of the file that can hold this law and its scenario."""
    names = {law.name, law.scenario.control.law}
    entries = [law_table.LAWS[name] for name in names & law_table.LAWS.keys()]
    if law.digest:
        entries.append(law_table.FILE_LAW)
    return max([_scenario_format(law.scenario), *(entry.first_format for entry in entries)])


def _scenario_format(scenario: Scenario) -> int:
    """Returns the oldest version of the policy file that has all the keys that a scenario uses."""
    if scenario.kinds or scenario.priority:
        return _MIXED_FLEET_FORMAT
    if scenario.rest or scenario.charging:
        return 5
    if scenario.ground or scenario.obstacles:
        return 4
    if scenario.robot.max_acceleration != Robot.max_acceleration:
        return 3
    return 2 if scenario.control.decide == ON_THE_WAY else 1


def _check_size(text: str) -> None:
    if len(text) > MAX_BYTES:
        raise PolicyError(f"the policy is larger than the limit of {MAX_BYTES >> 20} MiB")
    if sum(map(text.count, ",[{")) > MAX_VALUES:
        raise PolicyError(f"the policy has more than the limit of {MAX_VALUES:,} values")


def _dict_without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result = dict(pairs)
    if len(result) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise InputError(f"the key {short_repr(key)} is repeated")
    return result


def _finite_float(text: str) -> float:
    if not math.isfinite(value := float(text)):
        raise InputError(f"the number {short_repr(text)} is not finite")
    return value


def _bounded_int(text: str) -> int:
    _finite_float(text)  # converting a million digits would take minutes
    return int(text)


def _parse(text: str) -> dict[str, Any]:
    """Returns the top-level JSON object, after checking its version and its keys."""
    try:
        document = json.loads(
            text,
            object_pairs_hook=_dict_without_repeats,
            parse_constant=_finite_float,
            parse_float=_finite_float,
            parse_int=_bounded_int,
        )
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: not JSON: {error.msg}") from error
    except RecursionError as error:
        raise limits.limit_error(limits.NESTING, "levels of nesting", "top level") from error
    # The version is checked first, because a newer version may have keys that are unknown here.
    version = document.get("format", FORMAT) if isinstance(document, dict) else FORMAT
    if type(version) is not int or not 1 <= version <= FORMAT:
        raise UnknownPolicyError(
            f"format: version {short_repr(version)} is unknown; this release reads up to {FORMAT}, "
            "and a newer version needs a newer swarm_tasks"
        )
    return require_exact_keys(
        document, ("format", "scenario", "law", "needs", "certificate"), "top level"
    )


def _file_law_name(data: Any) -> str | None:
    """Returns the name in a policy's `law` if that is a user's law, which has a digest."""
    name = data.get("name") if isinstance(data, dict) and "sha256" in data else None
    return name if isinstance(name, str) else None


def _read_law(scenario: Scenario, data: Any) -> Law:
    name = data.get("name") if isinstance(data, dict) else None
    file_law = _file_law_name(data)
    entries = {file_law: law_table.FILE_LAW} if file_law else law_table.LAWS
    classes = {key: entry.law_class for key, entry in entries.items() if entry.law_class}
    if not isinstance(name, str) or name not in classes:
        raise UnknownPolicyError(
            f"law.name: {short_repr(name)} is unknown; the laws are {', '.join(classes)}"
        )
    mixed_class = entries[name].mixed_class if scenario.kinds or scenario.priority else None
    law = law_table.load(mixed_class or classes[name]).from_parameters(scenario, data)
    require_exact_keys(data, ("name", *law.parameters()), "law")
    return law


def _read_certificate(data: Any) -> dict[str, Any]:
    """Returns `data`, which may be any JSON object that is not nested too deeply."""
    if not isinstance(data, dict):
        raise InputError(f"certificate: expected an object, got {short_repr(data)}")
    level: list[Any] = [data]
    depth = 1
    while level:
        depth += 1
        limits.require_within(depth, limits.NESTING, "levels of nesting", "certificate")
        children = (item.values() if isinstance(item, dict) else item for item in level)
        level = [item for values in children for item in values if isinstance(item, dict | list)]
    return data


def _check_rates(law: Law) -> None:
    """Raises InputError if the rates overflow for a huge swarm that fills alternate regions."""
    alternate = np.arange(len(law.scenario.regions)) % 2
    counts = 1 + limits.ROBOTS * np.array([alternate, 1 - alternate])
    rates = law.rates(counts.astype(float), counts.sum(axis=-1))
    if not np.isfinite(rates).all():
        raise InputError("law: its gains give rates that are not finite")


def _needs_by_name(law: Law) -> dict[str, list[str]]:
    """Returns the file's `needs`: for each region, the regions whose counts its robots need."""
    names = law.scenario.regions
    return {name: [names[needed] for needed in law.needs(i)] for i, name in enumerate(names)}


def _check_needs(law: Law, data: Any) -> None:
    """Raises InputError unless the file's `needs`, which other programs read, matches the law."""
    require_exact_keys(data, law.scenario.index, "needs")
    for region, needed in _needs_by_name(law).items():
        if data[region] != needed:
            raise InputError(f"needs: the entry for {region!r} does not match the law")
