"""The base class of a study's tables, and the form in which each of their keys is written."""

import functools
from collections.abc import Mapping
from types import NoneType, UnionType
from typing import Annotated, Any, ClassVar, Literal, Union, get_args, get_origin

from pydantic import BaseModel, ConfigDict, model_validator

from retrofit.core.errors import InputError, suggest
from retrofit.study.schema import forms
from retrofit.study.schema.forms import Form, WrittenForm


class BadKeyError(InputError):
    """A fault in one key of the table being read."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


class StudyTable(BaseModel):
    """A table of a study. It cannot be changed, and refuses an unknown key with a suggestion.

    It reads the keywords among its values in any case.
    """

    model_config = ConfigDict(frozen=True, defer_build=True)
    # The key that a bare value stands for, where it is given in place of the table.
    shorthand: ClassVar[str | None] = None
    # The keys that the app shows first, in order, folding the others away. None shows them all.
    everyday: ClassVar[tuple[str, ...] | None] = None
    # The app's labels, for the keys whose own words would not be clear.
    labels: ClassVar[dict[str, str]] = {}

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if cls.shorthand and not isinstance(data, Mapping | StudyTable | list):
            data = {cls.shorthand: data}
        if not isinstance(data, Mapping):
            return data
        known = _keys_of(cls)
        for key in data:
            if key not in known:
                raise BadKeyError(str(key), f"Unknown key. {suggest(str(key), known, 'keys here')}")
            # Python takes true for 1.
            if isinstance(data[key], bool) and key in _choices_of(cls):
                raise BadKeyError(str(key), "This cannot be true or false. Give a value.")
        return {key: forms.with_keywords(x, key_form(cls, known[key])) for key, x in data.items()}


@functools.cache
def _choices_of(table: type[StudyTable]) -> set[str]:
    return {name for name, x in table.model_fields.items() if get_origin(x.annotation) is Literal}


@functools.cache
def _keys_of(table: type[StudyTable]) -> dict[str, str]:
    return {field.alias or name: name for name, field in table.model_fields.items()}


class UndeclaredError(Exception):
    """Something that the schema or the manual needs is not declared."""


def name_of(table: type[StudyTable]) -> str:
    """Return a table's name in the JSON Schema."""
    return table.__name__.removesuffix("Spec")


@functools.cache
def key_form(table: type[StudyTable], name: str) -> Form:
    """Return the form of a key: that of its type, as each of its validators changes it."""
    form = functools.partial(_type_form, table.model_fields[name].rebuild_annotation())
    for check in table.__pydantic_decorators__.field_validators.values():
        if name in check.info.fields and check.info.mode != "after":
            form = functools.partial(_declared(check.func).from_type, form)
    return form()


def _declared(reader: Any) -> WrittenForm:
    if not hasattr(reader, "form"):
        raise UndeclaredError(f"{reader.__qualname__} has no form. Decorate it with `written`.")
    declared: WrittenForm = reader.form
    return declared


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
    if kind or not (isinstance(annotation, type) and issubclass(annotation, StudyTable)):
        raise UndeclaredError(f"{annotation} has no form. Annotate it with a reader or `written`.")
    bare = [key_form(annotation, annotation.shorthand)] if annotation.shorthand else []
    return forms.either({"$ref": f"#/definitions/{name_of(annotation)}"}, *bare)
