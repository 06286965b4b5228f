"""Write the manual's tables of result keys and findings from their declarations.

Run `python -m tools.result_reference` after changing retrofit/study/results/keys.py or
retrofit/core/finding_codes.py. In docs/results.md it rewrites what stands between
`<!-- result keys -->` or `<!-- findings -->` and the next `<!-- end -->`.
"""

import ast
import inspect
import re
from collections import defaultdict
from itertools import zip_longest

from retrofit.core.finding_codes import FINDING_KINDS, Code
from retrofit.study.results.key_kinds import CURRENCY, ResultUnit
from retrofit.study.results.keys import ResultKeys
from retrofit.study.results.summary import RESULT_KEYS
from tools.study_schema import ROOT, UndeclaredError

PAGE = ROOT / "docs/results.md"


def read_declarations(source: str) -> dict[str, tuple[str, str]]:
    """Read a class's source for the last comment above each attribute and the docstring below."""
    [definition] = ast.parse(source).body
    lines, found = source.splitlines(), {}
    for node, after in zip_longest(definition.body, definition.body[1:]):
        if isinstance(node, ast.Assign):
            name = node.targets[0].id
            if not isinstance(after, ast.Expr):
                raise UndeclaredError(f"{name} has no meaning. Put a docstring under it.")
            comments = [x[6:] for x in lines[: node.lineno] if x.startswith("    # ")]
            found[name] = "".join(comments[-1:]), " ".join(after.value.value.split())
    return found


def key_tables() -> str:
    """Write a table of result keys for each section of the workbook's summary."""
    declared, sections = read_declarations(inspect.getsource(ResultKeys)), defaultdict(list)
    for key in RESULT_KEYS:
        row = f"`{key.name}`", _si_unit(key.unit), declared[key.name][1]
        sections[key.section or "The case"].append(row)
    return _tables(("Key", "Unit", "Meaning"), sections)


def finding_tables() -> str:
    """Write a table of finding codes for each topic."""
    topics = defaultdict(list)
    for name, (topic, meaning) in read_declarations(inspect.getsource(Code)).items():
        kind = FINDING_KINDS[name.lower()]
        effect = " As an error, it rules the case out." if kind.rules_out else ""
        topics[topic].append((f"`{kind.code}`", meaning + effect))
    return _tables(("Code", "Meaning"), topics)


def _si_unit(result_unit: ResultUnit) -> str:
    if "%" in (result_unit.form or ""):
        return "fraction"
    return result_unit.symbol.replace(CURRENCY, "currency")


def _tables(header: tuple[str, ...], groups: dict[str, list[tuple[str, ...]]]) -> str:
    text = ""
    for heading, rows in groups.items():
        lines = (f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))
        text += f"### {heading}\n\n{''.join(lines)}\n"
    return text


def generate() -> str:
    """Return the text that docs/results.md should have."""
    tables = {"result keys": key_tables(), "findings": finding_tables()}
    return re.sub(
        r"(<!-- (result keys|findings) -->\n).*?(?=<!-- end -->)",
        lambda found: found[1] + tables[found[2]],
        PAGE.read_text("utf-8"),
        flags=re.S,
    )


if __name__ == "__main__":
    PAGE.write_bytes(generate().encode())
