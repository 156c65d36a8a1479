"""Checks that the manual's examples run, that its commands parse, and that its links resolve."""

import re
import shlex
from importlib import import_module
from urllib.parse import unquote

import pytest
import yaml
from support.manual import FENCE, ROOT, blocks

from swarm_tasks import __version__
from swarm_tasks.cli import VERBS, build_parser
from swarm_tasks.errors import InputError
from swarm_tasks.scenario import load_scenario

PAGES = [ROOT / "README.md", ROOT / "examples/README.md", *sorted(ROOT.glob("docs/*.md"))]
LINK = re.compile(r"\]\(<?([^\s)>]+)|(?:src|href)=\"([^\"]+)\"|^\[[^]]+\]: (\S+)", re.MULTILINE)
FLAG = re.compile(r"--[\w-]+")
COMMAND = re.compile(r"^(?:\$ )?\s*(?:\w+=\S+ )*(?:\S*/)?(swarm-tasks .*)", re.MULTILINE)


def prose(page):
    """Returns the text of a page without its code blocks."""
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    """Returns the anchors that GitHub generates for the page's headings."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def assert_parses(command):
    """Fails unless the command line parser accepts `command`, a line for a shell.

    The line counts up to its first pipe, redirection or comment. An `[--option]` counts as given.
    """
    command = re.sub(r"\[(--[^]]*)\]", r"\1", command)
    words = shlex.shlex(command, posix=True, punctuation_chars=True)
    words.whitespace_split = True
    arguments = []
    for word in words:
        if set(word) <= set(words.punctuation_chars):
            break
        arguments.append(word)
    try:
        build_parser().parse_args(arguments[1:])
    except SystemExit as exit_request:  # --help and --version
        assert exit_request.code == 0
    except InputError as error:
        pytest.fail(f"{command}: {error}")


def help_text(verb, capsys):
    with pytest.raises(SystemExit):
        build_parser([verb]).parse_args([verb, "--help"])
    return capsys.readouterr().out


def for_each_page(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@for_each_page([page for page in PAGES if blocks(page, "python")])
def test_python_blocks_run_in_an_empty_folder(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for line, code in blocks(page, "python"):
        exec(compile("\n" * (line - 1) + code, str(page), "exec"), namespace)


@for_each_page([page for page in PAGES if blocks(page, "yaml")])
def test_yaml_blocks_are_scenarios_with_a_reachable_target(page, tmp_path):
    for line, code in blocks(page, "yaml"):
        (tmp_path / page.name).write_text("\n" * (line - 1) + code, encoding="utf-8")
        load_scenario(tmp_path / page.name).require_reachable()


@for_each_page(PAGES)
def test_commands_parse(page, capsys):
    for _, code in blocks(page, "sh", "bash", "shell", "console", "text", ""):
        for command in COMMAND.findall(code.replace("\\\n", " ")):
            assert_parses(command)
    # A command inside a sentence may omit arguments, but its verb and its flags must exist.
    for command in re.findall(r"`swarm-tasks ([a-z][^`]*)`", prose(page)):
        verb, *words = command.split()
        assert verb in VERBS, command
        flags = FLAG.findall(help_text(verb, capsys))
        assert set(FLAG.findall(" ".join(words))) <= set(flags), command


@pytest.mark.parametrize("verb", VERBS)
def test_the_help_of_each_verb_has_an_example_that_parses(verb, capsys):
    example = import_module(f"swarm_tasks.cli.{verb}").EXAMPLE
    assert example.startswith(f"swarm-tasks {verb}") and example in help_text(verb, capsys)
    assert_parses(example)


@for_each_page(PAGES)
def test_links_resolve(page):
    broken = []
    for link in map("".join, LINK.findall(re.sub(r"`[^`\n]*`", "", prose(page)))):
        if re.match(r"\w+:", link):
            continue
        file, _, anchor = unquote(link).partition("#")
        target = page.parent / file if file else page
        if not target.exists() or (
            anchor and target.suffix == ".md" and anchor not in anchors(target)
        ):
            broken.append(link)
    assert not broken


def test_the_readme_links_to_every_page():
    readme = prose(ROOT / "README.md")
    assert not [page.name for page in ROOT.glob("docs/*.md") if f"docs/{page.name}" not in readme]


def test_the_citation_names_this_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert citation["version"] == __version__
