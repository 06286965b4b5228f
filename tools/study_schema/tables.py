"""The study's pydantic tables, and the names that the schema and the manual give them."""

from collections.abc import Iterator
from typing import Any, get_args

from pydantic.fields import FieldInfo

from retrofit.study.schema.base import StudyTable
from retrofit.study.schema.study import StudySpec


def name_of(table: type[StudyTable]) -> str:
    """`LogSpec` of `schema.measurements` is "measurements.Log"."""
    module = table.__module__.rpartition(".")[2]
    return f"{module}.{table.__name__.removesuffix('Spec')}"


def keys_of(table: type[StudyTable]) -> dict[str, FieldInfo]:
    return {field.alias or name: field for name, field in table.model_fields.items()}


def lineage(table: type[StudyTable]) -> list[type[StudyTable]]:
    return [x for x in table.__mro__ if issubclass(x, StudyTable) and x is not StudyTable]


def tables_in(annotation: Any) -> Iterator[type[StudyTable]]:
    if parts := get_args(annotation):
        for part in parts:
            yield from tables_in(part)
    elif isinstance(annotation, type) and issubclass(annotation, StudyTable):
        yield annotation


def written_tables() -> list[type[StudyTable]]:
    """Those that a study can hold, which leaves out the ones that only lend keys to others."""
    found: list[type[StudyTable]] = [StudySpec]
    for table in found:
        inner = (x for field in keys_of(table).values() for x in tables_in(field.annotation))
        found += [x for x in dict.fromkeys(inner) if x not in found]
    return found
