"""Building a self-contained HTML page. Any text is escaped unless it is already `Html`."""

import html
import json
import re
from collections.abc import Iterable, Sequence
from importlib.resources import files
from typing import Any

from matplotlib.figure import Figure

from swarm_tasks.drawing.style import render
from swarm_tasks.drawing.tables import printable


class Html(str):
    """Markup of our own making."""


def _escaped(content: object) -> str:
    return content if isinstance(content, Html) else html.escape(printable(str(content)))


def tag(name: str, /, *content: object, **attributes: object) -> Html:
    """An element. Write `class_` for `class`, and `data_time` for `data-time`."""
    pairs = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{html.escape(str(value))}"'
        for key, value in attributes.items()
    )
    closing = "" if name in ("input", "meta", "link") else f"</{name}>"
    return Html(f"<{name}{pairs}>{''.join(map(_escaped, content))}{closing}")


def table(head: Sequence[str], rows: Iterable[Sequence[object]], left: int = 1) -> Html:
    """The columns after the first `left` are numbers."""

    def line(cell: str, values: Sequence[object]) -> Html:
        kinds = ["text" if k < left else "number" for k in range(len(values))]
        return tag("tr", *(tag(cell, v, class_=k) for v, k in zip(values, kinds, strict=True)))

    body = tag("tbody", *(line("td", row) for row in rows))
    return tag("div", tag("table", tag("thead", line("th", head)), body), class_="scroll")


def section(title: str, explanation: str, *content: object) -> Html:
    return tag("section", tag("h2", title), tag("p", explanation), *content)


def header(headline: str, reached: bool, *content: object) -> Html:
    return tag("header", tag("h1", headline), *content, class_="reached" if reached else "missed")


def remark_list(remarks: Iterable[tuple[str, str]]) -> Html:
    items = (tag("li", tag("b", f"{kind}: "), text, class_=kind) for kind, text in remarks)
    return tag("ul", *items, class_="remarks")


def picture(name: str, figure: Figure) -> Html:
    """The figure as inline SVG, in which matplotlib has escaped the text."""
    svg = render(figure).decode()
    # Its ids would clash with the other figures', and its style rule would apply to the page.
    svg = re.sub(r"<(metadata|style)\b.*?</\1>", "", svg[svg.index("<svg") :], flags=re.DOTALL)
    svg = re.sub(r'<g id="[^"]*">', "<g>", svg)
    return tag("figure", Html(svg), id=name)


def asset(name: str, package: str = "swarm_tasks.drawing") -> Html:
    return Html((files(package) / "assets" / name).read_text(encoding="utf-8"))


def data_script(name: str, data: Any) -> Html:
    text = json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
    return tag("script", Html(text), type="application/json", id=name)


def document(title: str, *body: object) -> str:
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", title),
        tag("link", rel="icon", href="data:,"),
        tag("style", asset("page.css")),
    )
    return f"<!doctype html>\n{tag('html', head, tag('body', *body), lang='en')}\n"
