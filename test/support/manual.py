"""The manual's pages, and the code in them."""

import re
import textwrap
from pathlib import Path

ROOT = Path(__file__).parents[2]
FENCE = re.compile(r"^( *)```(\w*)[^\n]*\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)


def blocks(page, *languages):
    """(first line, code) of the page's blocks in these languages."""
    text = page.read_text(encoding="utf-8")
    return [
        (text.count("\n", 0, block.start(3)) + 1, textwrap.dedent(block[3]))
        for block in FENCE.finditer(text)
        if block[2] in languages
    ]


def tutorial(heading):
    """The lines of each block under one of the tutorial's headings."""
    text = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
    section = text.split(f"# {heading}\n")[1].split("\n##")[0]
    return [block[3].splitlines() for block in FENCE.finditer(section)]
