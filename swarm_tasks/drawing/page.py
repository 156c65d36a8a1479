"""Builds self-contained HTML pages. All text is escaped unless its type is `Html`."""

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
    """Trusted markup, which is inserted into a page without escaping."""


def _escaped(content: object) -> str:
    return content if isinstance(content, Html) else html.escape(printable(str(content)))


def tag(name: str, /, *content: object, **attributes: object) -> Html:
    """Returns an HTML element. Write `class_` for `class`, and `data_time` for `data-time`."""
    attribute_text = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{html.escape(str(value))}"'
        for key, value in attributes.items()
    )
    closing = "" if name in ("input", "meta", "link") else f"</{name}>"
    return Html(f"<{name}{attribute_text}>{''.join(map(_escaped, content))}{closing}")


def table(head: Sequence[str], rows: Iterable[Sequence[object]], left: int = 1) -> Html:
    """Returns a scrollable table. The first `left` columns hold text, and the rest hold numbers."""

    def table_row(cell_tag: str, values: Sequence[object]) -> Html:
        cells = (
            tag(cell_tag, value, class_="text" if column < left else "number")
            for column, value in enumerate(values)
        )
        return tag("tr", *cells)

    body = tag("tbody", *(table_row("td", row) for row in rows))
    return tag("div", tag("table", tag("thead", table_row("th", head)), body), class_="scroll")


def section(title: str, explanation: str, *content: object) -> Html:
    """Returns a section with a heading, an explanatory paragraph and then the `content`."""
    return tag("section", tag("h2", title), tag("p", explanation), *content)


def header(headline: str, reached: bool | None, *content: object) -> Html:
    """Returns the page's banner. Its colour shows whether the target was `reached`, unless None."""
    style = {True: "reached", False: "missed", None: "neutral"}[reached]
    return tag("header", tag("h1", headline), *content, class_=style)


def definition_list(definitions: Iterable[tuple[str, str]]) -> Html:
    """Returns a section that explains the terms of a page, given each with its meaning."""
    entries = (
        tag("div", tag("dt", f"{term}:"), " ", tag("dd", text)) for term, text in definitions
    )
    return tag("section", tag("h2", "Terms"), tag("dl", *entries), id="terms")


def remark_list(remarks: Iterable[tuple[str, str]]) -> Html:
    """Returns a list of (kind, text) remarks. The kind is both the label and the CSS class."""
    items = (tag("li", tag("b", f"{kind}: "), text, class_=kind) for kind, text in remarks)
    return tag("ul", *items, class_="remarks")


def picture(name: str, figure: Figure) -> Html:
    """Returns the figure as inline SVG with the id `name`. Matplotlib escapes the text in it."""
    return inline_svg(name, render(figure), figure.get_figwidth())


def inline_svg(name: str, content: bytes, width: float) -> Html:
    """Returns the `picture` of a figure that is already rendered, and is `width` inches wide."""
    svg = content.decode()
    # The SVG's ids would clash with those of other figures, and its CSS would affect the page.
    svg = re.sub(r"<(metadata|style)\b.*?</\1>", "", svg[svg.index("<svg") :], flags=re.DOTALL)
    svg = re.sub(r'<g id="[^"]*">', "<g>", svg)
    # The style sheet keeps a figure near its own width, so that its text is legible on a phone.
    return tag("figure", Html(svg), id=name, style=f"--width:{width:g}in")


def asset(name: str, package: str = "swarm_tasks.drawing") -> Html:
    """Returns the text of a file in the `assets` folder of a package."""
    return Html((files(package) / "assets" / name).read_text(encoding="utf-8"))


def data_script(name: str, data: Any) -> Html:
    """Returns a script element with the id `name` that holds `data` as JSON."""
    # Escaping "<" prevents a string in the data from closing the element.
    text = json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
    return tag("script", Html(text), type="application/json", id=name)


def document(title: str, *body: object, style: str = "") -> str:
    """Returns the text of a complete HTML page, with the shared style sheet and then `style`."""
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", title),
        tag("link", rel="icon", href="data:,"),
        tag("style", asset("page.css"), style),
    )
    return f"<!doctype html>\n{tag('html', head, tag('body', *body), lang='en')}\n"
