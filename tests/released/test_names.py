"""Every public name is listed in `names.txt`, and every name that is listed still exists.

The names are read from the program itself: its functions, commands and routes, and the fields of
what it answers and writes. To publish a new one, add its line and use it in `test_surface.py`.
Never take a line away. The names of a score's terms and of the timed stages are not promised.
"""

import csv
import inspect
import json
import re
from dataclasses import fields
from pathlib import Path

import click
import pytest

import scenefill
from tests.commands import COMMANDS, run_here
from tests.pictures import box_hole, crowded_place, save
from tests.services import HOLE, PHOTO

PINNED = set(Path(__file__).with_name("names.txt").read_text("utf-8").splitlines())
UNPROMISED = ("terms", "timings", "files", "refused")  # their keys are data, not field names


def public(thing):
    return [name for name in dir(thing) if name[0] != "_"]


def arguments_of(name, function):
    yield name
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for position, each in enumerate(parameters):
        place = "keyword" if each.kind is each.KEYWORD_ONLY else f"argument {position + 1}"
        yield f"{name} {place} {each.name}{' required' * (each.default is each.empty)}"


def keys_of(prefix, value):
    if isinstance(value, list):
        for each in value:
            yield from keys_of(f"{prefix}[]", each)
    elif isinstance(value, dict):
        for key, each in value.items():
            yield f"{prefix}.{key}"
            if key not in UNPROMISED:
                yield from keys_of(f"{prefix}.{key}", each)


def python_names(database, folder):
    for name in scenefill.__all__:
        thing = getattr(scenefill, name)
        is_called = callable(thing) and thing is not scenefill.ScenefillError
        yield from arguments_of(name, thing) if is_called else [name]
    for name in public(scenefill.Database):
        yield from arguments_of(f"Database.{name}", getattr(database, name))
    yield from keys_of("Database.info()", database.info())
    yield from keys_of("Database.search()", database.search(PHOTO, k=1))
    [completion] = scenefill.complete(PHOTO, HOLE, method="patchmatch")
    yield from (f"complete()[].{name}" for name in public(completion))
    report = scenefill.ingest_photos(save(folder / "a.png", PHOTO), folder / "db")
    yield from (f"ingest_photos().{field.name}" for field in fields(report))


def command_names():
    for name, command in COMMANDS.items():
        yield name
        for each in command.params:
            flags = [*each.opts, *each.secondary_opts]
            if isinstance(each, click.Argument):
                flags = [each.name.upper()]
            yield from (f"{name} {flag}{' required' * each.required}" for flag in flags)
            yield from (f"{name} {flags[0]} {word}" for word in getattr(each.type, "choices", ()))
            yield from [f"{name} ${each.envvar}"] if each.envvar else []
    yield from (
        f"scenefill ${name}" for name in re.findall(r"SCENEFILL_\w+", COMMANDS["models"].help)
    )


def http_names(document):
    def inside(prefix, schema, *, is_sent):
        if "$ref" in schema:
            schema = document["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
        for each in [*schema.get("anyOf", []), *filter(None, [schema.get("items")])]:
            yield from inside(prefix, each, is_sent=is_sent)
        yield from (f"{prefix} = {word}" for word in schema.get("enum", []))
        for name, each in schema.get("properties", {}).items():
            is_required = is_sent and name in schema.get("required", [])
            yield f"{prefix}.{name}{' required' * is_required}"
            yield from inside(f"{prefix}.{name}", each, is_sent=is_sent)

    for path, methods in sorted(document["paths"].items()):
        for method, operation in sorted(methods.items()):
            yield (route := f"{method.upper()} {path}")
            for each in operation.get("parameters", []):
                if each["in"] == "query":
                    yield f"{route} ?{each['name']}"
                    yield from inside(f"{route} ?{each['name']}", each["schema"], is_sent=True)
            for body in operation.get("requestBody", {}).get("content", {}).values():
                yield from inside(f"{route} body", body["schema"], is_sent=True)
            for status, answer in operation["responses"].items():
                schema = answer.get("content", {}).get("application/json", {}).get("schema", {})
                if status.startswith("2") and schema:
                    item = schema.get("items", schema)
                    label = item.get("$ref", item.get("type")).rpartition("/")[2]
                    yield f"{route} answers {status} {'[]' * ('items' in schema)}{label}"
                    yield from inside(label, schema, is_sent=False)


def file_names(db, folder):
    """Write a result from a similar scene and one from another shot, and fail one query."""
    crowded, shot, _, figures = crowded_place()
    save(folder / "in/a.jpg", PHOTO)
    save(folder / "in/b.jpg", PHOTO)
    save(folder / "masks/a.png", box_hole(PHOTO.shape))
    with pytest.raises(AssertionError):  # the exit status is 1
        run_here(f"scenefill complete in --mask masks --db {db} --method scene --top 1 --out out"
                 " --export done")  # fmt: skip
    scenefill.complete(crowded, figures[0], donors=[shot], method="same-place", out="out")
    for name in ("out/a/results.json", "out/array/results.json", "out/failures.json"):
        keys = keys_of(Path(name).name, json.loads((folder / name).read_bytes()))
        yield from (key for key in keys if not key.startswith("failures.json.queries."))
    columns = next(csv.reader((folder / "done/credits.csv").read_text("utf-8-sig").splitlines()))
    yield from (f"credits.csv column {number} {name}" for number, name in enumerate(columns, 1))


def test_the_public_names_are_exactly_the_pinned_ones(database, db, client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    kinds = {
        "python": python_names(database, tmp_path),
        "command": command_names(),
        "http": http_names(client.get("/openapi.json").json()),
        "file": file_names(db, tmp_path),
    }
    names = {f"{kind} {name}" for kind, each in kinds.items() for name in each}
    lost, new = ("\n".join(sorted(each)) for each in (PINNED - names, names - PINNED))
    assert not lost, f"users' programs may rely on these, so bring them back:\n{lost}"
    assert not new, f"make these private, or promise them for good in names.txt:\n{new}"
