"""Extracting the code blocks from the pages of the manual."""

import re
import textwrap
from pathlib import Path

ROOT = Path(__file__).parents[2]
#: A fenced code block. The groups are its indentation, its language and its code.
FENCE = re.compile(r"^( *)```(\w*)[^\n]*\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)


def blocks(page, *languages):
    """Returns (first line number, code) for each of the page's blocks in one of `languages`."""
    text = page.read_text(encoding="utf-8")
    return [
        (text.count("\n", 0, block.start(3)) + 1, textwrap.dedent(block[3]))
        for block in FENCE.finditer(text)
        if block[2] in languages
    ]


def tutorial(heading):
    """Returns a list of lines for each code block under a heading of the tutorial."""
    text = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
    section = text.split(f"# {heading}\n")[1].split("\n##")[0]
    return [block[3].splitlines() for block in FENCE.finditer(section)]
