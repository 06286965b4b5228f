"""The base class of a study's tables."""

import functools
from collections.abc import Mapping
from typing import Any, ClassVar, Literal, get_origin

from pydantic import BaseModel, ConfigDict, model_validator

from retrofit.core.errors import InputError, suggest


class BadKeyError(InputError):
    """A fault in one key of the table being read."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


class StudyTable(BaseModel):
    """A table of a study. It cannot be changed, and refuses an unknown key with a suggestion."""

    model_config = ConfigDict(frozen=True, defer_build=True)
    # The key that a bare value stands for, where it is given in place of the table.
    shorthand: ClassVar[str | None] = None

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if cls.shorthand and not isinstance(data, Mapping | StudyTable | list):
            return {cls.shorthand: data}
        known = _keys_of(cls)
        for key in data if isinstance(data, Mapping) else ():
            if key not in known:
                raise BadKeyError(str(key), f"Unknown key. {suggest(str(key), known, 'keys here')}")
            # Python takes true for 1.
            if isinstance(data[key], bool) and key in _choices_of(cls):
                raise BadKeyError(str(key), "This cannot be true or false. Give a value.")
        return data


@functools.cache
def _choices_of(table: type[StudyTable]) -> set[str]:
    return {name for name, x in table.model_fields.items() if get_origin(x.annotation) is Literal}


@functools.cache
def _keys_of(table: type[StudyTable]) -> list[str]:
    return [field.alias or name for name, field in table.model_fields.items()]
