"""The explorer's folder, and its page in a real browser."""

import os
import runpy
import shlex
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import comfert
from comfert.explorer import emulator

from ..conftest import ROOT

BROWSER = runpy.run_path(str(ROOT / "tools/browser.py"))
ODD = '=1+1 </script><img src=x onerror="alert(1)"> & ñ'
LEVERS = {
    "until": 2045,
    ODD: {"description": "<b>bold</b>", "work_penalty": {"scale": [0.2, 1.4], "from": 2025}},
    "wishes": {"desired_factor": {"set": [1.1, 1.3], "from": 2025}},
    "penalty again": {"work_penalty": {"scale": 0.7, "from": 2030}},
    "migration": {"migration": {"shift": [-100_000, 300_000], "from": 2025}},
}
WOMEN = 32_000  # whose noise is about a twentieth of the effects


@pytest.fixture(scope="module")
def result():
    return comfert.explore(comfert.load_model("Spain"), LEVERS, women=WOMEN)


@pytest.fixture(scope="module")
def folder(result, tmp_path_factory):
    return result.save(tmp_path_factory.mktemp("explorer") / "my page")


@pytest.fixture(scope="module")
def browser():
    if BROWSER["find"]() is None:
        give_up = pytest.fail if os.environ.get("COMFERT_NEEDS_BROWSER") else pytest.skip
        give_up("needs chromium on PATH, as from Debian's package of that name")
    with BROWSER["chromium"]() as own:
        yield own


@pytest.fixture
def page(browser, folder):
    """It must ask for nothing but its own file, and raise no error or dialog."""
    context, trouble = browser.new_context(offline=True), []
    own = context.new_page()
    own.on("pageerror", lambda error: trouble.append(error))
    own.on("dialog", lambda dialog: (trouble.append(dialog), dialog.dismiss()))
    own.on("request", lambda x: x.url.startswith(("file:", "blob:")) or trouble.append(x))
    own.goto((folder / "explore.html").as_uri())
    yield own
    context.close()
    assert not trouble


def move(page, *positions):
    for number, position in enumerate(positions):
        page.locator(f"#lever-{number}").fill(str(position))


def download(page, button, path):
    with page.expect_download() as waiting:
        page.click(button)
    waiting.value.save_as(path)
    return path


def figures(page, tmp_path):
    return pd.read_csv(download(page, "#csv", tmp_path / "figures.csv"), dtype={"part": str})


def test_the_folder_opens_whole_and_its_page_is_small(result, folder):
    opened = comfert.load(folder)
    pd.testing.assert_frame_equal(opened.emulator_check, result.emulator_check, check_dtype=False)
    assert opened.summary() == result.summary()
    assert emulator.to_json(opened.emulator) == emulator.to_json(result.emulator)
    assert (folder / "explore.html").stat().st_size < 5e6
    assert result.errors["tfr"] < 0.1


def test_a_large_error_is_warned_of(result):
    check = result.emulator_check
    exact, poor = (
        replace(result, emulator_check=check.assign(emulated=factor * check["simulated"]))
        for factor in (1, 1.25)
    )
    assert "error is large" not in exact._repr_html_()
    assert "error is large beside the effects, for tfr (25%)" in poor._repr_html_()


def test_migration_alone_needs_no_emulator():
    levers = {"until": 2030, "migration": {"migration": {"scale": [0, 2], "from": 2025}}}
    result = comfert.explore(comfert.load_model("Spain"), levers, women=200)
    assert result.settings["settings_learned"] == 0
    assert 0 < result.errors["population"] < 1e-3


def test_at_rest_it_is_exactly_the_base(page, result, tmp_path):
    table = figures(page, tmp_path)
    assert not table.filter(like="difference").any(axis=None)
    ours = table[table["indicator"] == "population"].set_index("year")["value"]
    theirs = result.scenarios.query("indicator == 'population'").set_index("year")["value"]
    assert ours.to_numpy() == pytest.approx(theirs.to_numpy(), rel=1e-6)
    assert page.inner_text("#sentence").startswith("With no change, Spain has")


def test_the_page_computes_what_was_checked(page, result, tmp_path):
    move(page, *(setting := (3, 7, 1, 30)))
    table = figures(page, tmp_path)
    assert table["indicator"].nunique() == 6
    for name, figure in result.emulator["figures"].items():
        wanted = emulator.emulated(result.emulator["process"], figure, setting).ravel()
        assert table.loc[table["indicator"] == name, "difference"].to_numpy() == pytest.approx(
            wanted, rel=1e-5, abs=1e-9
        )


def test_migration_moves_people_and_no_rate(page, tmp_path):
    page.locator("#lever-3").press("End")
    moved = figures(page, tmp_path).groupby("indicator")["difference"].max()
    assert (moved["tfr"], moved["family_sizes"]) == (0, 0)
    assert moved["population"] > 20 * 300_000


def test_a_downloaded_setting_runs_by_its_command_and_agrees(page, cli, tmp_path):
    move(page, 4, 12, 1, 25)
    download(page, "#toml", tmp_path / "setting.toml")
    shown = figures(page, tmp_path)
    done = cli(*shlex.split(page.inner_text("#command"))[1:], "--out", "again")
    assert done.returncode == 0, done.stderr
    again = comfert.load(tmp_path / "again").scenarios.query("scenario == 'setting'")
    both = shown.merge(again, on=["indicator", "year"], suffixes=("", "_run"))
    assert both["indicator"].nunique() == 4
    for _, rows in both.groupby("indicator"):
        base, effect = rows["value_run"] - rows["difference_run"], rows["difference_run"]
        assert rows["base"].to_numpy() == pytest.approx(base.to_numpy(), rel=1e-6)
        assert np.linalg.norm(rows["difference"] - effect) < 0.1 * np.linalg.norm(effect)


def test_by_keyboard_it_keeps_shares_and_resets_a_setting(page):
    at_rest = page.inner_text("main")
    for key in ("Tab", "Home"):
        page.keyboard.press(key)
    assert " more people" in page.inner_text("#sentence")
    page.locator("#keep").press("Enter")
    page.locator("#lever-0").press("End")
    page.locator("#year").press("ArrowLeft")
    assert " fewer people" in page.inner_text("#sentence")
    assert page.locator("#tfr .line.kept").count() == 1
    address = page.text_content("#address")
    page.wait_for_url(lambda url: url.endswith(address))
    shown = page.inner_text("body")
    page.reload()
    assert page.inner_text("body") == shown
    for button in ("#reset", "#forget"):
        page.locator(button).press("Space")
    page.locator("#year").press("ArrowRight")
    assert page.inner_text("main") == at_rest


def test_a_damaged_address_gives_the_base(page):
    page.goto(page.url + "#year=x&setting.wishes=99&kept.migration=%3Cb%3E&%")
    assert page.inner_text("#sentence").startswith("With no change")


def test_users_text_stays_text(page, tmp_path):
    move(page, 0)
    assert page.inner_text(".lever b") == ODD
    assert "<b>bold</b>" in page.inner_text("#meaning-0")
    assert page.locator("img").count() == 0
    assert figures(page, tmp_path)["setting"][0].startswith(f"'{ODD}")


def test_it_fits_a_phone_and_prints(page):
    move(page, 0, 3, 1, 0)
    page.set_viewport_size({"width": 340, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 340
    page.emulate_media(media="print")
    assert page.locator("#panels svg:visible").count() == 6
    assert page.locator("button:visible").count() == 0
    assert page.locator(".lever output").first.inner_text() == "×0.2"


def test_it_works_in_a_notebook(page, result):
    page.goto("about:blank")
    page.set_content(result._repr_html_())
    frame = page.frame_locator("iframe")
    frame.locator("#lever-0").press("Home")
    assert frame.locator("#sentence").inner_text().startswith("With this setting")


@pytest.mark.slow
@pytest.mark.usefixtures("rough_steering")
def test_a_country_is_calibrated_first_and_its_fit_is_kept(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("calibration.posterior.HASTY_DRAWS", 12)
    small = ["--effort", 0.002, "--women", 20, "--until", 2032]
    for again in ([], ["--force"]):
        done = cli("explore", "Kenya", *small, "--out", "kenya", *again)
        assert done.returncode == 0, done.stderr
        monkeypatch.setattr("comfert.explore", lambda *_, **__: comfert.load("kenya"))
    opened = comfert.load("kenya")
    assert opened.fit.subject == comfert.load("kenya/fit").subject == "Kenya"
    assert [own["name"] for own in opened.emulator["sliders"]][:2] == ["contraception", "schooling"]
    assert "abortions" in opened.errors
    text = (tmp_path / "kenya/explore.html").read_text("utf-8")
    assert "comfert scenario kenya/fit setting.toml --women 20<" in text
