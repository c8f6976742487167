"""Remake the Python reference from the docstrings: `python -m docs.scripts.reference`."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import scenefill
from scenefill.api.display import Completion

PAGE = Path(__file__).parents[1] / "python.md"
FIRST = ("complete", "Completion", "ingest_photos", "Database")  # and then the rest, by name
TABLES = {"Args": "Argument", "Attributes": "Attribute"}
WIDTH = 100
INTRODUCTION = """\
# Python reference

<!-- Made from the docstrings by `python -m docs.scripts.reference`. Edit those, not this page. -->

The names on this page and `scenefill.__version__` are the whole public interface. A program that
uses only these keeps working in every later release. [Using scenefill from Python](usage.md#python)
says how the functions differ from the commands.

To run the examples, work in a copy of the folder [`docs/examples`](examples), and start with:

```pycon
>>> from pathlib import Path
>>> from PIL import Image
>>> import scenefill
>>> report = scenefill.ingest_photos("holiday", "db")
```
"""


def public_things() -> Iterator[tuple[str, Any]]:
    """Yield each public function, class and method with its name, in the page's order."""
    named = {name: getattr(scenefill, name) for name in scenefill.__all__ if name[0] != "_"}
    for name, thing in (dict.fromkeys(FIRST) | named | {"Completion": Completion}).items():
        yield name, thing
        if inspect.isclass(thing):
            for method, function in vars(thing).items():
                if inspect.isfunction(function) and method[0] != "_":
                    yield f"{name}.{method}", function


def call_of(name: str, thing: Any) -> str:
    """Return how it is called, without the types, which have private names."""
    parameters = inspect.signature(thing).parameters.values()
    plain = [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]
    call = f"{name if '.' in name else f'scenefill.{name}'}{inspect.Signature(plain)}"
    call = call.replace(scenefill.__version__, "VERSION")
    lines = textwrap.fill(call, WIDTH, subsequent_indent="    ", break_on_hyphens=False)
    return f"```text\n{lines}\n```"


def markdown_of(paragraph: str) -> str:
    """Convert one paragraph of a docstring in Google's style."""
    heading, _, rest = paragraph.partition(":\n")
    body = textwrap.dedent(rest)
    if heading in TABLES:
        rows = [f"| {TABLES[heading]} | Meaning |", "|---|---|"]
        for entry in re.split(r"\n(?=\S)", body):
            names, _, meaning = " ".join(entry.split()).partition(": ")
            rows.append(f"| `{names.replace(', ', '`, `')}` | {meaning} |")
        return "\n".join(rows)
    if heading == "Example":
        return f"```pycon\n{body}\n```"
    if heading in ("Returns", "Raises"):
        text = re.sub(r"^(\w+Error):", r"`\1`:", " ".join(body.split()))
        return textwrap.fill(f"**{heading}:** {text}", WIDTH)
    return paragraph


def reference() -> str:
    blocks = []
    for name, thing in public_things():
        blocks.append(f"{'###' if '.' in name else '##'} `{name}`")
        if thing not in (Completion, scenefill.ScenefillError):  # which users do not call
            blocks.append(call_of(name, thing))
        blocks += map(markdown_of, inspect.cleandoc(thing.__doc__).split("\n\n"))
    return INTRODUCTION + "\n" + "\n\n".join(blocks) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference(), "utf-8")
