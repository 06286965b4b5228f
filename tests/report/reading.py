"""A page as a reader sees it, with no code from the package."""

import re
from html.parser import HTMLParser


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.sections, self.rows = [], {}, []
        self._section, self._hidden, self._in_cell = "head", False, False
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        self._hidden = tag in ("script", "style")
        if tag == "section":
            self._section = dict(attributes)["id"]
        elif tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th"):
            self.rows[-1].append("")
            self._in_cell = True

    def handle_endtag(self, tag):
        self._hidden, self._in_cell = False, self._in_cell and tag not in ("td", "th")

    def handle_data(self, data):
        if not self._hidden:
            self.sections[self._section] = f"{self.sections.get(self._section, '')} {data}"
        if self._in_cell:
            self.rows[-1][-1] += data

    def __getitem__(self, section):
        return re.sub(r"\s+", " ", self.sections[section])

    def row(self, first):
        return next(x[1:] for x in self.rows if x[0] == first)
