"""How a posterior is shown."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from comfert.report import charts, posterior, report_page


def page(result):
    return report_page(result, dict.fromkeys(charts(result), ""))


def with_checks(fit, **checks):
    return replace(fit, settings=fit.settings | {"posterior": fit.settings["posterior"] | checks})


def test_the_summary_is_short_and_has_the_lives_with_their_intervals(quick_fit):
    summary, last = quick_fit.summary().partition("Note:")[0], quick_fit.cohort.iloc[-1]
    assert "[" not in summary
    assert len(summary.splitlines()) < 36
    for name in ("childless", "parity_2"):
        value, low, high = (100 * last[name + end] for end in ("", "_low", "_high"))
        assert f"{value:.0f}% ({low:.0f} to {high:.0f})" in summary
    assert f"Posterior draws: {len(quick_fit.ensemble) - 1}" in summary
    assert "not a confidence interval" not in page(quick_fit)


def test_each_parameter_is_drawn_once_as_a_row_or_a_path(quick_fit):
    table = posterior.coordinates(quick_fit)
    for figure, rows in (("parameters", table["knot"].isna()), ("paths", table["knot"].notna())):
        axes = quick_fit.plot(figure).axes[0]
        words = [text.get_text().removesuffix(", by cohort") for text in axes.texts]
        assert [word for word in words if word[0].isalpha()] == list(table["name"][rows].unique())
        assert len(axes.lines[0].get_xdata()) == rows.sum()


def test_a_row_places_the_posterior_within_its_prior(quick_fit):
    values = {"prior_low": 1.0, "prior_high": 5.0, "low": 2.0, "high": 4.0, "estimate": 2.5}
    figure = replace(quick_fit, estimates=quick_fit.estimates.assign(**values)).plot("parameters")
    prior, found = (bars.get_segments()[0][:, 0] for bars in figure.axes[0].collections)
    best = figure.axes[0].lines[0].get_xdata()[0]
    assert np.interp([*found, best], prior, (1, 5)) == pytest.approx([2, 4, 2.5])


def test_the_lessons_are_ranked_by_narrowing(quick_fit):
    table = quick_fit.estimates.set_index("parameter").assign(narrowing=0.0)
    table[["low", "high"]] = table[["prior_low", "prior_high"]]
    table.loc[table.index.str.startswith("union_pace"), "narrowing"] = 0.5
    table.loc["work_penalty", ["narrowing", "low", "high"]] = 0.8, 0.91, 0.93
    found = posterior.lessons(replace(quick_fit, estimates=table.reset_index()))
    assert [row["entry"].name for row in found["most"]] == ["work_penalty", "union_pace"]
    assert found["most"][0]["words"].startswith("80% narrower. It is 0.91 to 0.93")
    assert found["beyond"] == ["work_penalty"]
    assert "initial_norm" in found["little"]


def test_a_trade_off_is_between_two_parameters_and_beyond_chance(quick_fit):
    labels = quick_fit.estimates["parameter"]
    draws = pd.DataFrame(np.random.default_rng(1).normal(size=(101, len(labels))), columns=labels)
    assert posterior.trade_offs(replace(quick_fit, ensemble=draws)) == []

    for knot in labels[labels.str.startswith("intention_factor")]:
        draws[knot] = 0.3 * draws[knot] - draws["work_penalty"]
    (pair,) = posterior.trade_offs(replace(quick_fit, ensemble=draws))
    assert pair["names"] == ("work_penalty", "intention_factor")
    assert pair["correlation"] < -0.9


def test_the_emulators_check_is_told_whichever_way_it_went(quick_fit):
    passed = page(with_checks(quick_fit, emulator_explains=0.93, reliable=True))
    assert "explains 93% of the variance" in passed
    assert "The check is passed" in passed
    failed = with_checks(quick_fit, emulator_explains=None, reliable=False)
    assert "all that follows is unreliable" in page(failed)
    assert "draws: 40; unreliable" in failed.summary()
    assert "R² of the emulator" not in failed.summary()
