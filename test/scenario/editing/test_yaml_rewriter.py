"""A change to a YAML file leaves the rest of its text, and of its bytes, as they are."""

import re
from pathlib import Path

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from swarm_tasks.scenario.editing.source_text import SourceText
from swarm_tasks.scenario.editing.yaml_patch import Collection, Item
from swarm_tasks.scenario.editing.yaml_rewriter import YamlRewriter

BEFORE, AFTER = "# head\nfirst:   [ 1,2 ]  # one\n", "\n'last' : 0x10  # tail\n"
#: The same mapping as people write it.
MAPPINGS = [
    "m: {a: 1, b: 2, c: 3}\n",
    "m: { a : 1 ,'b': 2, c: 3, }  # flow\n",
    "m: {\n    a: 1,  # ay\n    b: 2,  # bee\n    c: 3  # cee\n}\n",
    "m:  # block\n    a:   1  # ay\n\n    # about b\n    b:\n      2\n    c: 3\n",
    "m: &m\n  a: &one 1\n  b: 2\n  c: 3\ncopy: *m\nalso: [*one]\n",
    "source: &m {a: 1, b: 2, c: 3}\nm: *m  # alias\n",
]
LISTS = ["m: [1, 2, 3]\n", "m:\n- 1  # one\n-\n  # two\n  2\n- 3\n", "m: [1,  # one\n  2,\n  3]\n"]


@given(
    st.sampled_from(MAPPINGS + LISTS),
    st.lists(st.sampled_from(["keep", "remove", "change", "rename"]), min_size=3, max_size=3),
    st.integers(0, 2),
)
def test_any_change_to_a_collection_keeps_the_other_values_and_all_comments(text, actions, added):
    is_list = text in LISTS
    text = BEFORE + text + AFTER
    items = [
        Item(
            "no: #" * (action == "rename") + "abc"[k],
            [[7, k]] if changed else k + 1,
            k,
            not changed,
        )
        for k, action in enumerate(actions)
        for changed in [action == "change"]
        if action != "remove"
    ] + [Item(f"new {k}", k) for k in range(added)]
    if is_list:
        items = [item._replace(name=None) for item in items]
    rewriter = YamlRewriter(text)
    rewriter.set_items("m", items)
    expected = [(item.name, item.value) for item in items]
    old, new = yaml.safe_load(text), yaml.safe_load(rewriter.text)
    assert expected == (
        [(None, v) for v in new["m"]] if is_list or not items else [*new["m"].items()]
    )
    assert list(new) == list(old) and new | {"m": 0} == old | {"m": 0}
    assert rewriter.text.startswith(BEFORE) and rewriter.text.endswith(AFTER)
    assert sorted(re.findall("# .*", rewriter.text)) == sorted(re.findall("# .*", text))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("m: { a : 1 ,'b':  2 }\n", "m: { a : 1 ,'b':  5 }\n"),
        ("m: {a:1, b:2}\n", "m: {a:1, b: 5}\n"),
        ("m:\n  a: &x 1\n  b: 2\nn: *x\n", "m:\n  a: &x 1\n  b: 5\nn: *x\n"),
        ("m:\n  a: 1\n  b: &x 2\nn: *x\n", "m:\n  a: 1\n  b: 5\nn: 2\n"),
        ("m:\n  a: 1\n  b:\nn: 0\n", "m:\n  a: 1\n  b: 5\nn: 0\n"),
    ],
)
def test_one_value_changes_in_place_and_an_alias_only_goes_with_its_anchor(text, expected):
    rewriter = YamlRewriter(text)
    assert rewriter.has_anchor_or_alias("m") == ("&" in text)
    rewriter.update({"m": Collection([Item("a", None, 0, unchanged=True), Item("b", 5, 1)])})
    assert rewriter.text == expected


def test_a_block_gets_its_own_key_even_if_the_key_that_it_replaces_is_missing():
    rewriter = YamlRewriter("n: 3\n")
    rewriter.set_block("regions", [Item("a", 1)], instead_of="grid")
    assert rewriter.text == "n: 3\nregions:\n  a: 1\n"


@pytest.mark.parametrize("origins", [(None, None), (1, 0)])
@pytest.mark.parametrize("old", ["{a: 1, b: 2}", "[1, 2]"])
def test_items_that_replace_a_flow_collection_keep_its_style_and_their_own_order(old, origins):
    rewriter = YamlRewriter(f"m: {old}\n")
    rewriter.set_items("m", [Item("b", 3, origins[0]), Item("a", 4, origins[1])])
    assert rewriter.text == "m: {b: 3, a: 4}\n"


@given(
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp1250"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["  ", "\t", "\xa0\xa0"]),
    st.booleans(),
)
def test_the_encoding_the_line_ends_and_the_indents_stay(encoding, newline, indent, ends_line):
    def encoded(*lines):
        return (newline.join(lines) + newline * ends_line).encode(encoding)

    comment = "# Ťažký" if encoding == "cp1250" else "# Größe"
    head = comment, "m:", f"{indent}a:\t1\t{comment}"
    source = SourceText(encoded(*head, f"{indent}b: 2", "n: 3"), Path("my.yaml"))
    rewriter = YamlRewriter(source.text)
    rewriter.set_items("m", [Item("a", 1, 0, unchanged=True), Item("b", 5, 1), Item("c", 6)])
    assert source.encode(rewriter.text) == encoded(*head, f"{indent}b: 5", f"{indent}c: 6", "n: 3")


def test_a_name_that_the_guessed_encoding_cannot_hold_turns_the_file_into_utf_8():
    source = SourceText("a: 1  # Größe\n".encode("cp1252"), Path("my.yaml"))
    for name in ("倉庫", "äöü"):
        assert source.encode(source.text.replace("1", name)) == f"a: {name}  # Größe\n".encode()
