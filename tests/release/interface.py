"""Describe all that a user's program can rely on, as plain data.

`python -m tests.release.interface > tests/release/NAME.json`, at a release, records that release.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import shutil
import tempfile
from pathlib import Path

import pandas as pd
import typer

import retrofit
from retrofit import cli
from tests.made_up import ROOT

EXAMPLES = Path(__file__).parent / "examples"
COMMANDS = {
    "audit": ["audit", "networks/hill_tank.inp"],
    "zones": ["zones", "networks/hill_tank.inp"],
    "init": ["init", "networks/hill_tank.inp"],
    "run": ["run", "network.toml"],
    "run, from a log": ["run", "scenarios/santa_fe_log.toml"],
    "tariffs": ["tariffs", "network.toml"],
    "sweep": ["sweep", "network.toml"],
    "optimise": ["optimise", "network.toml", "--evaluations", "20"],
    "design": ["design", "scenarios/design_loureiro.toml"],
    "design, of a main": ["design", "scenarios/design_rising_main.toml"],
    "fit": ["fit", "library:INI 150-400"],
    "tests": ["tests", "scenarios/overhaul.toml"],
    "catalogue": ["catalogue"],
}


def parameters(function):
    """Each as its name, its kind, and its default if it has one."""
    return [
        [x.name, x.kind.name, *([] if x.default is x.empty else [repr(x.default)])]
        for x in inspect.signature(function).parameters.values()
        if not x.name.startswith("_")
    ]


def members(name, owner):
    yield name, {"bases": [x.__name__ for x in owner.__mro__[1:]]}
    fields = [x.name for x in dataclasses.fields(owner)] if dataclasses.is_dataclass(owner) else []
    yield from ((f"{name}.{x}", {}) for x in fields if not x.startswith("_"))
    for base in (x for x in reversed(owner.__mro__) if x.__module__.startswith("retrofit")):
        for key, x in vars(base).items():
            special = key in ("__init__", "__iter__", "__len__", "__contains__", "__getitem__")
            if special or key == "_repr_html_" or not key.startswith("_"):
                called = inspect.isfunction(x)
                yield f"{name}.{key}", {"parameters": parameters(x)} if called else {}


def names(module=retrofit):
    for key in module.__all__:
        name, x = f"{module.__name__}.{key}", getattr(module, key)
        if inspect.isclass(x):
            yield from members(name, x)
        else:
            yield name, {"parameters": parameters(x)} if callable(x) else {}
        if inspect.ismodule(x):
            yield from names(x)


def commands():
    group = typer.main.get_command(cli.app)
    for name, command in {"": group, **group.commands}.items():
        arguments = [x for x in command.params if x.param_type_name == "argument"]
        options = [x for x in command.params if x not in arguments]
        yield (
            name,
            {
                "arguments": [[x.name, x.required] for x in arguments],
                "options": {
                    flag: {"takes_value": not x.is_flag, "required": x.required}
                    for x in options
                    for flag in x.opts
                },
            },
        )


def key_paths(data, path=""):
    """A table of stations quotes a study, so its keys depend on the answer."""
    if isinstance(data, dict) and not path.endswith(".stations"):
        for key, x in data.items():
            yield f"{path}.{key}"
            yield from key_paths(x, f"{path}.{key}")
    elif isinstance(data, list):
        for x in data:
            yield from key_paths(x, path + "[]")


def results(label, folder):
    """The keys that a command prints, the files that it writes, and their columns."""
    for name in ("scenarios", "networks"):
        shutil.copytree(ROOT / name, folder / name)
    shutil.copytree(EXAMPLES, folder, dirs_exist_ok=True)
    printed, out = io.StringIO(), [] if label == "catalogue" else ["--out", "out"]
    with contextlib.chdir(folder), contextlib.redirect_stdout(printed):
        cli.app([*COMMANDS[label], "--json", *out], standalone_mode=False)
    found = set(key_paths(json.loads(printed.getvalue())))
    for path in (x for x in (folder / "out").rglob("*") if x.is_file()):
        found.add(name := path.relative_to(folder / "out").as_posix())
        if path.suffix == ".csv":
            found |= {f"{name}: {x}" for x in pd.read_csv(path, nrows=0).columns}
    return sorted(found)


def main():
    with tempfile.TemporaryDirectory() as folder:
        keys = {x: results(x, Path(folder, str(i))) for i, x in enumerate(COMMANDS)}
    parts = {"names": dict(names()), "commands": dict(commands()), "results": keys}
    tables = (
        f'"{part}": {{\n' + ",\n".join(f'"{x}": {json.dumps(y)}' for x, y in own.items()) + "\n}"
        for part, own in parts.items()
    )
    print("{\n" + ",\n".join(tables) + "\n}")


if __name__ == "__main__":
    main()
