"""The README and the tutorials work as typed, and the manual's links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

import comfert

from .conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
SMALLER = {
    "calibrate": ["--effort", 0.002, "--women", 200],
    "census": ["--women", 100],
    **{command: ["--women", 50] for command in ("simulate", "scenario", "decompose")},
}


@pytest.mark.parametrize(
    "page", [PAGES[0], *(p for p in PAGES if p.parent.name == "tutorials")], ids=lambda p: p.name
)
def test_a_page_works_as_typed(cli, page, monkeypatch):
    """In an empty folder. Only the size of each run is cut."""
    monkeypatch.setattr("comfert.scenarios.comparison.DEFAULT_WOMEN", 200)
    text, commands = page.read_text("utf-8"), 0
    for block in re.finditer(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        language, code = block.groups()
        if language == "toml":
            name = re.findall(r"`(\w+\.toml)`", text[: block.start()])[-1]
            Path(name).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(code, {})
        for line in re.findall(r"^comfert (.*)$", code, re.MULTILINE):
            words = shlex.split(line, comments=True)
            done = cli(*words, *SMALLER.get(words[0], ()))
            assert done.returncode == 0, (line, done.stderr)
            commands += 1
    assert commands >= 4


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_every_link_leads_to_a_file_and_a_heading(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)$", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_api_page_names_all_that_is_public():
    page = (ROOT / "docs/api.md").read_text("utf-8")
    assert [name for name in comfert.__all__ if f"`{name}`" not in page] == ["__version__"]
