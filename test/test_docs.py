"""The manual's examples run, its commands parse, and its links lead somewhere."""

import re
import shlex
from importlib import import_module
from urllib.parse import unquote

import pytest
from support.manual import FENCE, ROOT, blocks

from swarm_tasks.cli import VERBS, build_parser
from swarm_tasks.errors import InputError
from swarm_tasks.scenario import load_scenario

PAGES = [ROOT / "README.md", ROOT / "examples/README.md", *sorted(ROOT.glob("docs/*.md"))]
LINK = re.compile(r"\]\(<?([^\s)>]+)|(?:src|href)=\"([^\"]+)\"|^\[[^]]+\]: (\S+)", re.MULTILINE)
FLAG = re.compile(r"--[\w-]+")
COMMAND = re.compile(r"^(?:\$ )?\s*(?:\w+=\S+ )*(?:\S*/)?(swarm-tasks .*)", re.MULTILINE)


def prose(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    """The headings' anchors, as GitHub makes them."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def parse(command):
    """Parse a shell line up to its first pipe, redirection or comment, `[--options]` included."""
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
    except SystemExit as done:  # --help and --version
        assert done.code == 0
    except InputError as error:
        pytest.fail(f"{command}: {error}")


def help_of(verb, capsys):
    with pytest.raises(SystemExit):
        build_parser([verb]).parse_args([verb, "--help"])
    return capsys.readouterr().out


def each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@each([page for page in PAGES if blocks(page, "python")])
def test_a_pages_python_runs_in_an_empty_folder(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for line, code in blocks(page, "python"):
        exec(compile("\n" * (line - 1) + code, str(page), "exec"), names)


@each([page for page in PAGES if blocks(page, "yaml")])
def test_a_pages_yaml_is_scenarios_that_can_run(page, tmp_path):
    for line, code in blocks(page, "yaml"):
        (tmp_path / page.name).write_text("\n" * (line - 1) + code, encoding="utf-8")
        load_scenario(tmp_path / page.name).require_reachable()


@each(PAGES)
def test_a_pages_commands_parse(page, capsys):
    for _, code in blocks(page, "sh", "bash", "shell", "console", "text", ""):
        for command in COMMAND.findall(code.replace("\\\n", " ")):
            parse(command)
    # In a sentence a command may lack its arguments, but what it has must exist.
    for command in re.findall(r"`swarm-tasks ([a-z][^`]*)`", prose(page)):
        verb, *words = command.split()
        assert verb in VERBS, command
        flags = FLAG.findall(help_of(verb, capsys))
        assert set(FLAG.findall(" ".join(words))) <= set(flags), command


@pytest.mark.parametrize("verb", VERBS)
def test_a_verbs_help_has_an_example_that_parses(verb, capsys):
    example = import_module(f"swarm_tasks.cli.{verb}").EXAMPLE
    assert example.startswith(f"swarm-tasks {verb}") and example in help_of(verb, capsys)
    parse(example)


@each(PAGES)
def test_a_pages_links_resolve(page):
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
