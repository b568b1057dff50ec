"""Run the tutorials, and write what they print and draw into their pages and the notebook.

python tools/tutorials.py [NAME...] [--keep FOLDER], with Comfert installed.

What directly follows a block of code says what is shown of it: a `text` block gets its output, and
an image gets the figure of its last line. `<!-- from: WORDS; up to: WORDS -->` before the `text`
block begins and ends the output at the lines that start so; the first part is optional. A `toml`
block is saved under the last name that the page gave.
"""

import argparse
import ast
import contextlib
import hashlib
import io
import json
import re
import shlex
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from PIL import Image

TUTORIALS = Path(__file__).resolve().parent.parent / "docs/tutorials"
NOTEBOOK = TUTORIALS / "cohorts.ipynb"
STEP = re.compile(
    r"^```(?P<language>sh|python|toml)\n(?P<code>.*?)^```\n"
    r"(?:\n(?:<!-- (?:from: (?P<start>[^\n;]*); )?up to: (?P<end>[^\n]*) -->\n)?"
    r"```text\n(?P<output>.*?)^```\n"
    r"|\n!\[[^]]*\]\((?P<image>[^)]*)\)\n)?",
    re.DOTALL | re.MULTILINE,
)


@dataclass(frozen=True)
class Step:
    """A block of code, with the place of what the page shows of it."""

    language: str
    code: str
    found: re.Match[str]

    @property
    def commands(self) -> list[list[str]]:
        """The arguments of each `comfert` command in it."""
        lines = re.findall(r"^comfert (.*)$", self.code, re.MULTILINE)
        return [shlex.split(line, comments=True) for line in lines]

    def save(self) -> None:
        names = re.findall(r"`(\w+\.toml)`", self.found.string[: self.found.start()])
        Path(names[-1]).write_text(self.code, encoding="utf-8")


def steps(text: str) -> list[Step]:
    return [Step(found["language"], found["code"], found) for found in STEP.finditer(text)]


def refreshed(page: Path) -> str:
    """The page with new outputs, from running it in the current folder. Its images are written."""
    text = page.read_text("utf-8")
    names: dict[str, Any] = {}
    pieces, done, waiting = [], 0, steps(text)
    while waiting and waiting[-1].found.lastgroup == "code":  # nothing is shown of these
        waiting.pop()
    for step in waiting:
        printed = ""
        value: Any = None
        if step.language == "toml":
            step.save()
        elif step.language == "sh":
            printed = "\n".join(map(_command, step.commands))
        else:
            printed, value = _cell(step.code, names)
        if step.found["image"]:
            _save_small(value, page.parent / step.found["image"])
        elif step.found["output"] is not None:
            start, end = step.found.span("output")
            printed += "" if value is None else repr(value)
            pieces += [text[done:start], shortened(printed, *step.found.group("start", "end"))]
            done = end
    return "".join([*pieces, text[done:]])


def _command(words: list[str]) -> str:
    """What it prints. It is not run again in a folder that has its record."""
    record = Path(f".printed-{hashlib.sha256(shlex.join(words).encode()).hexdigest()[:12]}")
    if not record.exists():
        print("comfert", shlex.join(words), file=sys.stderr)
        command = [sys.executable, "-X", "utf8", "-m", "comfert", *words]
        done = subprocess.run(command, capture_output=True, encoding="utf-8", check=False)
        if done.returncode:
            sys.exit(done.stderr)
        record.write_text(done.stdout, encoding="utf-8")
    return record.read_text("utf-8")


def _cell(code: str, names: dict[str, Any]) -> tuple[str, Any]:
    """Run Python as a notebook does: what it prints, and the value of its last line."""
    *first, last = ast.parse(code).body
    value = None
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        if isinstance(last, ast.Expr):
            exec(ast.unparse(ast.Module(first, [])), names)
            value = eval(ast.unparse(last), names)
        else:
            exec(code, names)
    return printed.getvalue(), value


def shortened(printed: str, start: str | None, end: str | None) -> str:
    def place(words: str) -> int:
        if f"\n{words}" not in printed:
            sys.exit(f"No line starts with {words!r} in:\n{printed}")
        return printed.index(f"\n{words}")

    if start is not None:
        printed = "..." + printed[place(start) :]
    if end is not None:
        printed = printed[: place(end)].rstrip() + "\n..."
    return "".join(f"{line.rstrip()}\n" for line in printed.rstrip().splitlines())


def _save_small(figure: Figure, path: Path) -> None:
    drawn = io.BytesIO()
    figure.savefig(drawn, format="png", dpi=110)
    path.parent.mkdir(exist_ok=True)
    image = Image.open(drawn).convert("RGB")
    image.quantize(128, Image.Quantize.FASTOCTREE).save(path, optimize=True)


def notebook(text: str) -> str:
    """A tutorial as a notebook without outputs, in which each block of Python is a cell."""
    cells, done = [], 0
    for step in steps(text):
        if step.language == "python":
            cells += [("markdown", text[done : step.found.start()]), ("code", step.code)]
            done = step.found.end()
    cells.append(("markdown", text[done:]))
    unrun: dict[str, Any] = {"execution_count": None, "outputs": []}
    content = {
        "cells": [
            {"cell_type": kind, "id": f"cell-{number}", "metadata": {}}
            | (unrun if kind == "code" else {})
            | {"source": source.strip().splitlines(keepends=True)}
            for number, (kind, source) in enumerate(cells)
            if source.strip()
        ],
        "metadata": {
            "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"}
        },
        "nbformat": 4,
        "nbformat_minor": 5,
    }
    return json.dumps(content, indent=1, ensure_ascii=False) + "\n"


def main() -> None:
    pages = {page.stem: page for page in sorted(TUTORIALS.glob("*.md"))}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", help=f"of {', '.join(pages)}; by default all")
    parser.add_argument("--keep", type=Path, help="run here, and skip commands that ran here")
    given = parser.parse_args()
    if unknown := set(given.names) - set(pages):
        parser.error(f"there is no tutorial {', '.join(sorted(unknown))}")
    with tempfile.TemporaryDirectory() as scratch:
        for name in given.names or pages:
            folder = (given.keep or Path(scratch)) / name
            folder.mkdir(parents=True, exist_ok=True)
            with contextlib.chdir(folder):
                pages[name].write_text(refreshed(pages[name]), encoding="utf-8")
    source = NOTEBOOK.with_suffix(".md").read_text("utf-8")
    NOTEBOOK.write_text(notebook(source), encoding="utf-8")


if __name__ == "__main__":
    main()
