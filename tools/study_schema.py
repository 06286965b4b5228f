"""Write the study's JSON Schema and the manual's tables of keys from the classes of the schema.

Run `python -m tools.study_schema` after changing a class in retrofit/study/schema.

A key's description is the docstring under its field. It may end with "Default: `value`." in TOML.
A link in it leads from docs/, or is just the `#anchor` of a heading on any page about the study.

In those pages, `<!-- keys: PumpSpec -->` stands above a table whose rows are written here. The rows
leave out keys inherited from a class that has such a table of its own, and spell out the keys of
each inner table that has none, as in `units.flow`.
"""

import ast
import functools
import inspect
import json
import posixpath
import re
import tomllib
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic.fields import FieldInfo

from retrofit.study.schema import forms
from retrofit.study.schema.base import StudyTable
from retrofit.study.schema.forms import Form, WrittenForm
from retrofit.study.schema.study import FORMAT, StudySpec

ROOT = Path(__file__).parents[1]
Table = type[StudyTable]

_LINK = re.compile(r"\[([^\[\]]+)\]\(([^)]+)\)")
_KEY_TABLE = re.compile(r"^(<!-- keys: ([\w ]+) -->\n\|.*\n\| --- \| --- \|\n)(?:\|.*\n)*", re.M)


class UndeclaredError(Exception):
    """Something that the schema or the manual needs is not declared."""


def generate() -> dict[str, str]:
    """Return the text that each generated file should have, by its path in the repository."""
    paths = [ROOT / "docs/study.md", *sorted(ROOT.glob("docs/study/*.md"))]
    manual = Manual({x.relative_to(ROOT).as_posix(): x.read_text("utf-8") for x in paths})
    schema = json.dumps(json_schema(), indent=1, ensure_ascii=False) + "\n"
    return {"retrofit/study.schema.json": schema} | {x: manual.rewrite(x) for x in manual.pages}


def name_of(table: Table) -> str:
    """Return a table's name in the JSON Schema."""
    return table.__name__.removesuffix("Spec")


def keys_of(table: Table) -> dict[str, FieldInfo]:
    """Return a table's fields, by their keys as a study spells them."""
    return {field.alias or name: field for name, field in table.model_fields.items()}


def tables_in(annotation: Any) -> Iterator[Table]:
    """Yield the tables that a type annotation names."""
    if parts := get_args(annotation):
        for part in parts:
            yield from tables_in(part)
    elif isinstance(annotation, type) and issubclass(annotation, StudyTable):
        yield annotation


def written_tables() -> list[Table]:
    """List the tables that a study can hold, without those that only lend keys to others."""
    found: list[Table] = [StudySpec]
    for table in found:
        inner = (x for field in keys_of(table).values() for x in tables_in(field.annotation))
        found += [x for x in dict.fromkeys(inner) if x not in found]
    return found


@functools.cache
def _docstrings(table: type) -> dict[str, str]:
    """Read the docstring under each field. Pydantic can too, but would do so at every start."""
    [definition] = ast.parse(inspect.cleandoc("\n" + inspect.getsource(table))).body
    return {
        field.target.id: " ".join(after.value.value.split())
        for field, after in pairwise(definition.body)
        if isinstance(field, ast.AnnAssign) and isinstance(after, ast.Expr)
    }


def describe(table: Table, name: str) -> tuple[Table, str]:
    """Return the nearest class that describes a field, and the description."""
    for owner in table.__mro__:
        if issubclass(owner, StudyTable) and (text := _docstrings(owner).get(name)):
            return owner, f"{text} Required." if table.model_fields[name].is_required() else text
    raise UndeclaredError(f"{table.__name__}.{name} has no description. Put a docstring under it.")


def key_form(table: Table, name: str) -> Form:
    """Return the form of a key: that of its type, as each of its validators changes it."""
    form = functools.partial(_type_form, table.model_fields[name].rebuild_annotation())
    for check in table.__pydantic_decorators__.field_validators.values():
        if name in check.info.fields and check.info.mode != "after":
            form = functools.partial(_declared(check.func).from_type, form)
    return form()


def _declared(reader: Any) -> WrittenForm:
    if not hasattr(reader, "form"):
        raise UndeclaredError(f"{reader.__qualname__} has no form. Decorate it with `written`.")
    return reader.form


def _type_form(annotation: Any) -> Form:
    kind, parts = get_origin(annotation), get_args(annotation)
    if kind is Annotated:
        form = functools.partial(_type_form, parts[0])
        for item in parts[1:]:
            if isinstance(item, WrittenForm) or hasattr(item, "func"):
                declared = item if isinstance(item, WrittenForm) else _declared(item.func)
                form = functools.partial(declared.from_type, form)
        return form()
    if kind in (Union, UnionType):
        return forms.either(*(_type_form(x) for x in parts if x is not NoneType))
    if kind is Literal:
        return forms.one_of(*parts)
    if kind is list:
        return forms.list_of(_type_form(parts[0]))
    if kind is dict:
        return {"type": "object"} if parts[1] is Any else forms.by_name(_type_form(parts[1]))
    if annotation in (str, bool):
        return forms.TEXT if annotation is str else forms.SWITCH
    if kind or annotation not in tables_in(annotation):
        raise UndeclaredError(f"{annotation} has no form. Annotate it with a reader or `written`.")
    bare = [key_form(annotation, annotation.shorthand)] if annotation.shorthand else []
    return forms.either({"$ref": f"#/definitions/{name_of(annotation)}"}, *bare)


def json_schema() -> Form:
    """Return the JSON Schema of a study file."""
    definitions: dict[str, Form] = {}
    tables = {name_of(x): _share(_table_form(x), definitions) for x in written_tables()}
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "$comment": "Generated by `python -m tools.study_schema`. Do not edit.",
        "title": f"Retrofit study, format {FORMAT}",
        **tables.pop(name_of(StudySpec)),
        "definitions": dict(sorted((tables | definitions).items())),
    }


def _table_form(table: Table) -> Form:
    keys = {}
    for name, field in table.model_fields.items():
        text = _LINK.sub(r"\1", describe(table, name)[1])
        given = re.search(r"Default: `([^`]+)`\.$", text)
        default = tomllib.loads(f"default = {given[1]}") if given else {}
        keys[field.alias or name] = {"description": text, **default, **key_form(table, name)}
    return forms.table(keys, [key for key, x in keys_of(table).items() if not x.is_required()])


def _share(form: Any, definitions: dict[str, Form]) -> Any:
    """Move each shared form into `definitions`, and leave a reference in its place."""
    if isinstance(form, list):
        return [_share(x, definitions) for x in form]
    if not isinstance(form, dict):
        return form
    rest = {key: _share(x, definitions) for key, x in form.items()}
    if "$shared" not in rest and "$ref" not in rest:
        return rest
    words = {key: rest.pop(key) for key in ("description", "default") if key in rest}
    if name := rest.pop("$shared", None):
        definitions[name], rest = rest, {"$ref": f"#/definitions/{name}"}
    # Draft 7 ignores whatever stands beside a reference, so that goes one level down.
    return words | {"allOf": [rest]} if words else rest


class Manual:
    """The pages about the study file, by their paths."""

    def __init__(self, pages: dict[str, str]) -> None:
        self.pages = pages
        self._classes = {x.__name__: x for table in written_tables() for x in table.__mro__}
        named = {
            x for _, names in _KEY_TABLE.findall("".join(pages.values())) for x in names.split()
        }
        for name in named - self._classes.keys():
            raise UndeclaredError(f"The manual lists the keys of {name}, which is not a table.")
        self._listed = {self._classes[name] for name in named}
        self._page_of = {
            "#" + re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-"): path
            for path, text in pages.items()
            for heading in re.findall(r"^##+ (.*)", text, re.M)
        }

    def rewrite(self, path: str) -> str:
        """Return a page with the rows of its key tables written afresh."""

        def link(found: re.Match[str]) -> str:
            file, mark, anchor = found[2].partition("#")
            target = f"docs/{file}" if file else self._page_of.get(found[2], path)
            relative = "" if target == path else posixpath.relpath(target, posixpath.dirname(path))
            return f"[{found[1]}]({relative}{mark}{anchor})"

        def table(found: re.Match[str]) -> str:
            tables = [self._classes[name] for name in found[2].split()]
            rows = dict(row for x in tables for row in self._rows(x))
            lines = (f"| `{key}` | {_LINK.sub(link, text)} |\n" for key, text in rows.items())
            return found[1] + "".join(lines)

        return _KEY_TABLE.sub(table, self.pages[path])

    def _rows(self, table: Table, prefix: str = "") -> Iterator[tuple[str, str]]:
        elsewhere = [x for x in table.__mro__[1:] if x in self._listed]
        for name, field in table.model_fields.items():
            owner, text = describe(table, name)
            if any(issubclass(x, owner) for x in elsewhere):
                continue
            if prefix and name == table.shorthand:
                text += " It may stand alone, in place of its table."
            key = prefix + (field.alias or name)
            yield key, text
            yield from _inline_rows(key_form(table, name))
            for inner in tables_in(field.annotation):
                if inner not in self._listed:
                    yield from self._rows(inner, f"{key}.")


def _inline_rows(form: Any) -> Iterator[tuple[str, str]]:
    """Find the tables in a form that a function reads, such as `{ low, high, shape }`."""
    if isinstance(form, dict) and (keys := form.get("properties")):
        yield f"{{ {', '.join(keys)} }}", next(iter(keys.values()))["description"]
    elif isinstance(form, dict | list):
        for part in form.values() if isinstance(form, dict) else form:
            yield from _inline_rows(part)


if __name__ == "__main__":
    for path, text in generate().items():
        if (ROOT / path).read_bytes() != text.encode():
            (ROOT / path).write_bytes(text.encode())
            print(f"Wrote {path}")
