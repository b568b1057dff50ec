"""The README and the tutorials work as typed, and the manual's links lead somewhere."""

import re
import runpy

import nbformat
import pytest
from nbclient import NotebookClient

import comfert

from .conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
TOOL = runpy.run_path(str(ROOT / "tools/tutorials.py"))
NOTEBOOK = TOOL["NOTEBOOK"]
SMALLER = {
    "calibrate": ["--effort", 0.002, "--women", 200],
    "census": ["--women", 100],
    "explore": ["--women", 4, "--until", 2030],
    **{command: ["--women", 50] for command in ("simulate", "scenario", "decompose")},
}


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [PAGES[0], *(page for page in PAGES if page.parent.name == "tutorials")],
    ids=lambda page: page.name,
)
@pytest.mark.usefixtures("rough_steering")
def test_a_page_works_as_typed(cli, page, monkeypatch):
    """In an empty folder. Only the size of each run is cut. The notebook has its own test."""
    for name in ("DEFAULT_WOMEN", "POSTERIOR_WOMEN"):
        monkeypatch.setattr(f"comfert.scenarios.comparison.{name}", 200)
    monkeypatch.setattr("comfert.scenarios.solving.MOST_PASSES", 1)
    monkeypatch.setattr("calibration.posterior.HASTY_DRAWS", 20)
    names, commands = {}, 0
    for step in TOOL["steps"](page.read_text("utf-8")):
        if step.language == "toml":
            step.save()
        elif step.language == "python" and page != NOTEBOOK.with_suffix(".md"):
            exec(step.code, names)
        for words in step.commands:
            done = cli(*words, *SMALLER.get(words[0], ()))
            assert done.returncode == 0, (words, done.stderr)
            commands += 1
    assert commands >= (2 if page.stem.startswith("family-") else 4)


def test_the_notebook_is_in_step_with_its_page():
    page = NOTEBOOK.with_suffix(".md").read_text("utf-8")
    assert NOTEBOOK.read_text("utf-8") == TOOL["notebook"](page), "run tools/tutorials.py"


@pytest.mark.slow
def test_the_notebook_runs_and_shows_each_result_without_a_warning(tmp_path):
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert len(cells) >= 5
    for cell in cells:
        assert [output.output_type for output in cell.outputs] == ["execute_result"], cell.outputs
        assert ("image/png" if ".plot(" in cell.source else "text/html") in cell.outputs[0].data


def test_outputs_and_figures_are_written_into_a_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    template = (
        "```python\nfrom matplotlib.figure import Figure\nFigure()\n```\n\n![Blank](blank.png)\n\n"
        "```python\nprint(Figure.__name__)\n1 + 1\n```\n\n```text\n{}```\n\nProse stays.\n\n"
        "```python\nprint('a\\nNote: b')\n```\n\n<!-- up to: Note -->\n```text\n{}```\n"
    )
    page = tmp_path / "page.md"
    page.write_text(template.format("stale\n", ""), encoding="utf-8")
    assert TOOL["refreshed"](page) == template.format("Figure\n2\n", "a\n...\n")
    assert (tmp_path / "blank.png").read_bytes().startswith(b"\x89PNG")


def anchor_of(heading):
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_every_link_leads_to_a_file_and_a_heading(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)$", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in map(anchor_of, headings)


def test_each_measured_table_is_shown_or_linked_once_and_as_it_was_measured():
    tool = runpy.run_path(str(ROOT / "tools/figures.py"))
    texts = [page.read_text("utf-8") for page in PAGES]
    assert list(map(tool["refreshed"], texts)) == texts, "run tools/figures.py"
    shown = [found["name"] for text in texts for found in tool["SHOWN"].finditer(text)]
    linked = re.findall(r"benchmarks/results\.md#([\w-]+)", "".join(texts))
    assert sorted([*map(anchor_of, shown), *linked]) == sorted(map(anchor_of, tool["results"]()))


def test_the_api_page_names_all_that_is_public():
    page = (ROOT / "docs/api.md").read_text("utf-8")
    assert [name for name in comfert.__all__ if f"`{name}`" not in page] == ["__version__"]
