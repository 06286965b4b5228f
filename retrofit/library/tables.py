"""Turn the library's objects into the tables of a study."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any


class StudyInput(ABC):
    """An object that a Study takes in place of one of its tables."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """Return this object as a table of a study file, in plain data."""


def as_tables(value: Any) -> Any:
    """Copy nested tables and lists, with each library object replaced by its table.

    The caller's later edits do not reach the copy. A model or a DataFrame is not copied.
    """
    if isinstance(value, StudyInput):
        return value.to_dict()
    if isinstance(value, Mapping):
        return {key: as_tables(x) for key, x in value.items()}
    return [as_tables(x) for x in value] if isinstance(value, list | tuple) else value
