"""Write a change into a TOML text, and leave its comments, order and other keys as they are."""

from collections import Counter
from typing import Any

from retrofit.web.editing.statements import (
    Statement,
    comments_in,
    key_of,
    split_assignment,
    split_outside_brackets,
    split_padding,
    split_statements,
)
from retrofit.web.editing.values import is_same, write_key, write_value
from retrofit.web.refusals import KeyPath

_DEEPEST_HEADER = 2  # as in [pumps.new]; a table within that is written on one line


def rewrite(text: str, path: KeyPath, old: Any, new: Any, removed: KeyPath) -> str:
    """Change the value at `path` from `old` to `new`, in as few statements as will do it.

    `removed` is any path that the user took away. A list's later entries then stay as written.
    """
    if is_same(old, new):
        return text
    statements = split_statements(text)
    own = next((x for x in statements if path and x.key == path and not x.is_header), None)
    # An empty list of scenarios is written inline, but its first entry should not be.
    if own and new is not None and not (len(path) == 1 and old in ([], {})):
        return "".join(_reassign(x.text, old, new) if x is own else x.text for x in statements)
    if not own and isinstance(old, dict) and isinstance(new, dict):
        # Removals come last, so that a table with no header of its own does not vanish with them.
        for name in (*new, *(x for x in old if x not in new)):
            text = rewrite(text, (*path, name), old.get(name), new.get(name), removed)
        if new or not path or any(x.is_header and x.key == path for x in statements):
            return text
        return _add(text, path, new)
    if not own and _are_tables(old) and _are_tables(new):
        if removed[:-1] == path:
            return _remove(statements, removed)
        for place, entry in enumerate(new):
            before = old[place] if place < len(old) else None
            text = rewrite(text, (*path, place), before, entry, removed)
        for place in reversed(range(len(new), len(old))):
            text = rewrite(text, (*path, place), old[place], None, removed)
        return text
    text = _remove(statements, path)
    return text if new is None else _add(text, path, new)


def _are_tables(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(x, dict) for x in value)


def _reassign(assignment: str, old: Any, new: Any) -> str:
    """Give an assignment a new value. A comment whose place in the value is gone goes above it."""
    key, value = split_assignment(assignment)
    edited = _edit_value(value, old, new)
    lost = Counter(comments_in(value)) - Counter(comments_in(edited))
    return "".join(f"{x}\n" for x in lost.elements()) + key + edited


def _edit_value(text: str, old: Any, new: Any) -> str:
    """Change a value's text. A list or a table that keeps its shape keeps its layout too."""
    if is_same(old, new):
        return text
    before, value, after = split_padding(text)
    items = split_outside_brackets(value[1:-1], ",")
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        items[: len(old)] = map(_edit_value, items, old, new)
    elif (
        isinstance(old, dict)
        and isinstance(new, dict)
        and [key_of(x) for x in items if x.strip()] == [(x,) for x in old] == [(x,) for x in new]
    ):
        pairs = zip(map(split_assignment, items), old, strict=True)
        items = [key + _edit_value(x, old[name], new[name]) for (key, x), name in pairs]
    else:
        return before + write_value(new) + after
    return before + value[0] + ",".join(items) + value[-1] + after


def rename(text: str, path: KeyPath, name: str) -> str | None:
    """Rename a key wherever it is written. Return None if it is within another key's value."""
    statements = split_statements(text)
    if not any(x.is_within(path) for x in statements):
        return None
    parts = []
    for statement in statements:
        part, key = statement.text, (*path[:-1], name, *statement.key[len(path) :])
        if statement.is_within(path) and statement.is_header:
            before, _, after = split_padding(part)
            part = before + _write_header(key) + after
        elif statement.is_within(path) and len(statement.table) < len(path):
            part = f"{write_key(key[len(statement.table) :])} ={split_assignment(part)[1]}"
        parts.append(part)
    return "".join(parts)


def _remove(statements: list[Statement], path: KeyPath) -> str:
    """Leave out the statements of a key or a table, but for their comments."""
    kept: list[str] = []
    follows_removal = False
    for statement in statements:
        if statement.is_within(path):
            kept += [f"{x}\n" for x in comments_in(statement.text)]
        elif not (follows_removal and statement.text == "\n" and kept[-1:] == ["\n"]):
            kept.append(statement.text)
        follows_removal = statement.is_within(path)
    if follows_removal and kept[-1:] == ["\n"]:
        kept.pop()
    return "".join(kept)


def _add(text: str, path: KeyPath, value: Any) -> str:
    """Write a new key or table beside the others of the table that it belongs to."""
    statements, parent = split_statements(text), path[:-1]
    family = [x for x in statements if x.is_within(parent)]
    if parent and not family:
        return _add(text, parent, {path[-1]: value})
    # The parent's own lines are its header and keys, or the dotted keys that made it.
    own_lines = [x for x in family if len(x.table) <= len(parent)]
    is_dotted = bool(own_lines) and own_lines[-1].table != parent
    is_table = isinstance(value, dict) or (_are_tables(value) and len(path) == 1)
    if isinstance(path[-1], int) or (is_table and not is_dotted and _has_header(path)):
        new = _write_table(path, value)
    elif own_lines or not parent:
        last = own_lines[-1] if own_lines else None
        line = f"{write_key(path[len(last.table) if last else 0 :])} = {write_value(value)}\n"
        return (
            "".join(x.text + line if x is last else x.text for x in statements)
            if last
            else line + text
        )
    else:
        new = f"\n[{write_key(parent)}]\n{write_key(path[-1:])} = {write_value(value)}\n"
    end = _end_of_table(statements, family, parent)
    lines = [x.text for x in statements]
    return "".join([*lines[:end], new, *lines[end:]])


def _end_of_table(statements: list[Statement], family: list[Statement], parent: KeyPath) -> int:
    """Find where a header can go that belongs to `parent`, and takes no other table's keys."""
    if not parent:
        return len(statements)
    end = next(i for i, x in enumerate(statements) if x is family[-1]) + 1
    for place, statement in enumerate(statements[end:], end):
        if statement.is_header:
            break
        if statement.key or (place == end and statement.text.strip()):
            end = place + 1
    return end


def _has_header(path: KeyPath) -> bool:
    """Tell whether a table is written under a header, as the manual's studies write it."""
    names = [x for x in path if isinstance(x, str)]
    return len(names) <= _DEEPEST_HEADER or names[:-1] == ["scenarios", "stations"]


def _write_table(path: KeyPath, table: Any) -> str:
    """Write a table or a list of tables under headers, with the keys in their order."""
    if isinstance(table, list):
        return "".join(_write_table((*path, place), x) for place, x in enumerate(table))
    names = list(table)
    inner: list[str] = []
    while names and isinstance(table[names[-1]], dict) and _has_header((*path, names[-1])):
        inner.insert(0, names.pop())
    needs_header = names or not inner or isinstance(path[-1], int)
    header = f"\n{_write_header(path)}\n" if needs_header else ""
    lines = [f"{write_key([x])} = {write_value(table[x])}\n" for x in names]
    return "".join([header, *lines, *(_write_table((*path, x), table[x]) for x in inner)])


def _write_header(path: KeyPath) -> str:
    return f"[[{write_key(path)}]]" if isinstance(path[-1], int) else f"[{write_key(path)}]"
