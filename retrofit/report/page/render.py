"""Turn a page's parts into HTML. Whatever a template prints is translated and escaped."""

import base64
import functools
import hashlib
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib import resources
from typing import Any

import jinja2
from markupsafe import Markup, escape

from retrofit.core.phrases import DisplaySettings, say
from retrofit.report.page.headline import Headline

_UNPRINTABLE = re.compile("[\0-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\u202a-\u202e\u2066-\u2069]")


@dataclass(frozen=True)
class CodeBlock:
    """Text that keeps its lines. A folded one is opened by the reader, and is not printed."""

    title: str
    text: str
    folded: bool = False


@dataclass(frozen=True)
class Link:
    """A link to another file of the same output folder. It is not printed."""

    text: str
    path: str


@dataclass(frozen=True)
class Section:
    """One section of the page. Each of its blocks is of a kind that blocks.html can show.

    A map is slow to draw and is for HTML alone, so it is given as a function that returns it.
    """

    key: str
    title: str
    blocks: list[Any]


@dataclass(frozen=True)
class ReportPage:
    """All that a report says, which can be written as HTML or read as data."""

    display: DisplaySettings
    title: str
    terms: str
    answer: Headline
    sections: Sequence[Section]
    links: Sequence[Link] = ()
    colours: Mapping[str, str] = field(default_factory=dict)  # by scenario

    def html(self) -> str:
        """Draw the maps, and render the page without its empty sections."""
        sections = [
            replace(x, blocks=[z for y in x.blocks for z in (y() if callable(y) else [y])])
            for x in self.sections
        ]
        return render_page(**vars(replace(self, sections=[x for x in sections if x.blocks])))


def printable(text: str) -> str:
    """Replace control characters, and those that reverse the direction of text, with spaces."""
    return _UNPRINTABLE.sub(" ", text)


def _asset(name: str) -> str:
    return (resources.files(__package__) / "templates" / name).read_text("utf-8")


@jinja2.pass_context
def _displayed(context: Any, value: Any) -> Any:
    if isinstance(value, Markup) or not isinstance(value, str):
        return value
    return printable(context["display"](value))


@jinja2.pass_context
def _with_keys(context: Any, text: str) -> Markup:
    """Set in code type the study's keys that a finding names in backticks."""
    return Markup(
        re.sub(r"`([a-z_. ]+)`", r"<code>\1</code>", str(escape(_displayed(context, text))))
    )


@functools.cache
def _templates() -> jinja2.Environment:
    found = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        finalize=_displayed,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    found.filters["keys"] = _with_keys
    found.filters["kind"] = lambda block: type(block).__name__
    return found


def render_page(display: DisplaySettings, template: str = "page.html", **parts: Any) -> str:
    """Render a whole page, with its style and script inside it."""
    script, parts = _asset("map.js"), {"sections": (), "links": (), "colours": {}} | parts
    return _render(
        template,
        display,
        style=Markup(_asset("page.css")),
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        contents=say("Contents"),
        headings=[x.title for x in parts["sections"]],  # which no block need repeat
        **parts,
    )


def render_cell(display: DisplaySettings, title: str, said: str, blocks: Iterable[Any]) -> str:
    """Render a result for a notebook, whose own style it takes."""
    return _render(
        "cell.html", display, title=title, said=said, blocks=list(blocks), colours={}, headings=()
    )


def _render(name: str, display: DisplaySettings, **parts: Any) -> str:
    return _templates().get_template(name).render(display=display, **parts)
