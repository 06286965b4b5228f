"""Write a figure as SVG that can stand inside a page, beside others."""

import hashlib
import io
import re
from typing import Any
from xml.etree import ElementTree

from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from retrofit.report.plots.canvas import text_width

_ANCHORS = {"left": ("start", 0.0), "center": ("middle", 0.5), "right": ("end", 1.0)}
_LINK = re.compile(r"#([^)]+)")
_TAIL = re.compile(r"(?<=\.\d\d)\d+")
_MARK = "\ufdd0"  # a noncharacter, which no printable name holds


class _Renderer(RendererSVG):
    """Keeps text as text. Matplotlib's own switch for that is in the global rcParams."""

    def get_text_width_height_descent(self, s: str, prop: Any, ismath: Any) -> Any:
        """Estimate the size of text, without laying it out."""
        size = prop.get_size_in_points()
        return text_width(s, size), 0.97 * size, 0.21 * size

    def draw_text(
        self,
        gc: Any,
        x: float,
        y: float,
        s: str,
        prop: Any,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        """Write one line as a text element."""
        size = prop.get_size_in_points()
        # The reader's font has other widths, so a line is held at the point that matters.
        side = mtext.get_horizontalalignment() if mtext else "center" if angle else "left"
        anchor, share = _ANCHORS[side]
        place = {"x": f"{x + share * text_width(s, size):.1f}", "y": f"{y:.1f}"}
        place |= {"transform": f"rotate({-angle:g} {x:.1f} {y:.1f})"} if angle else {}
        style = {"font-size": f"{size:g}", "text-anchor": anchor, "fill": to_hex(gc.get_rgb())}
        self.writer.element("text", s, attrib=place | style)  # type: ignore[no-untyped-call]


def to_svg(figure: Figure) -> str:
    """Draw a figure as compact SVG, whose ids differ from those of any other figure."""
    figure.set_dpi(72)
    across, down = 72 * figure.get_size_inches()
    text = io.StringIO()
    renderer: Any = _Renderer(across, down, text)  # type: ignore[no-untyped-call]
    figure.draw(renderer)
    renderer.finalize()
    root = ElementTree.fromstring(text.getvalue())
    _tidy(root, names := dict[str, str]())
    for element in root.iter():
        if (name := element.attrib.pop("id", None)) in names:
            element.set("id", names[name])
    root.attrib = {
        "xmlns": "http://www.w3.org/2000/svg",
        "viewBox": f"0 0 {across:.0f} {down:.0f}",
        "font-family": "sans-serif",
        "stroke-linejoin": "round",
    }
    svg = ElementTree.tostring(root, "unicode")
    return svg.replace(_MARK, f"c{hashlib.sha256(svg.encode()).hexdigest()[:8]}-")


def _tidy(parent: ElementTree.Element, names: dict[str, str]) -> None:
    """Drop what is global or has no effect, and number the ids that are used."""

    def renamed(link: re.Match[str]) -> str:
        return "#" + names.setdefault(link[1], f"{_MARK}{len(names)}")

    parent.tag, parent.tail = parent.tag.rpartition("}")[2], None
    parent.text = parent.text if parent.tag == "text" else None
    parent.attrib = {key.rpartition("}")[2]: x for key, x in parent.attrib.items()}
    for key, value in parent.items():
        if key in ("d", "x", "y"):
            parent.set(key, " ".join(_TAIL.sub("", value).split()))
        elif key in ("href", "clip-path"):
            parent.set(key, _LINK.sub(renamed, value))
    children: list[ElementTree.Element] = []
    for child in parent:
        if not child.tag.endswith(("}metadata", "}style")):
            _tidy(child, names)
            plain_group = child.tag == "g" and child.attrib.keys() <= {"id"}
            if plain_group:
                children += child
            elif child.tag != "defs" or len(child) > 0:
                children.append(child)
    parent[:] = children
    if len(children) > 2 and len(styles := {(x.tag, x.get("style")) for x in children}) == 1:
        tag, style = styles.pop()
        if tag == "use" and style:
            parent.set("style", style)
            for child in children:
                del child.attrib["style"]
