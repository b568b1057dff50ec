"""Changes that end, follow a series or reach some women; indicators; and policies."""

import numpy as np
import pandas as pd
import pytest

import comfert
from comfert import InputError
from comfert.model import engine
from comfert.scenarios.appraisal import in_full
from comfert.scenarios.changes import totals
from comfert.scenarios.definitions import read_scenarios, scenario_files
from comfert.scenarios.policies import read_policies
from comfert.scenarios.wording import in_words

from ..conftest import ROOT


def applied(model, until=2030, **changes):
    return read_scenarios({"mine": changes}, model).scenarios[0].apply(model, until)


def lives(model):
    return comfert.simulate(model, women=150, until=2010, histories=True).histories


def differences(result, name, indicator):
    rows = result.scenarios.query("scenario == @name and indicator == @indicator")
    return rows.set_index("year")["difference"]


@pytest.fixture(scope="module")
def spain():
    return comfert.load_model("Spain", parameters={"work_penalty": 0.5})


# Dates


def test_a_change_holds_through_its_last_year_and_no_longer(spain):
    change = {"scale": 0.5, "from": 2000, "full_by": 2002, "until": 2005}
    found = applied(spain, work_penalty=change).parameters.at("work_penalty", range(1999, 2008))
    assert found.tolist() == [0.5, 0.5, 0.375, 0.25, 0.25, 0.25, 0.25, 0.5, 0.5]


def test_a_freeze_that_ends_returns_to_the_base(spain):
    frozen = applied(spain, contraception={"freeze": True, "from": 1970, "until": 1980})
    found = frozen.parameters.at("contraception_year", [1970, 1980, 1981])
    assert (found - spain.parameters["contraception_year"]).round(9).tolist() == [0, 10, 0]


@pytest.mark.parametrize("form", ["mapping", "text keys", "series", "frame", "file"])
def test_a_series_is_linear_between_its_years_and_nothing_before(spain, tmp_path, form):
    table = pd.DataFrame({"year": [2004, 2000], "value": [-0.3, 0.1]})
    table.to_csv(tmp_path / "own.csv", index=False, sep=";", decimal=",")
    series = {
        "mapping": {2004: -0.3, 2000: 0.1},
        "text keys": {"2000": 0.1, "2004": -0.3},
        "series": table.set_index("year")["value"],
        "frame": table,
        "file": str(tmp_path / "own.csv"),
    }[form]
    model = applied(spain, work_penalty={"shift": series})
    found = model.parameters.at("work_penalty", [1999, 2000, 2002, 2020])
    assert found == pytest.approx([0.5, 0.6, 0.4, 0.2])


def test_a_later_change_in_the_pace_of_unions_leaves_the_past_alone(quick_fit):
    """It decides who never forms a union, and so might decide who never had a partner."""
    model = quick_fit.model.as_fitted({"union_pace": 0.4, "never_partnered": 1})
    sooner = applied(model, union_pace={"scale": 3, "from": 2000})
    before, after = (engine.run(m, women=300, until=2030, seed=1) for m in (model, sooner))
    past = np.s_[: 2000 - model.first_cohort]
    np.testing.assert_array_equal(before.survey.statuses[past], after.survey.statuses[past])
    assert after.births.sum() > before.births.sum()


def test_variants_that_share_their_past_give_what_each_gives_alone(quick_fit):
    base = quick_fit.model
    changes = [
        {"union_pace": {"scale": 2, "from": 2015}},
        {"desired_factor": {"scale": 2, "from": 2000, "where": {"age": "30+"}}},
        {"peak_fecundability": {"scale": 0.2, "from": 2010}},
        {"education": {"freeze": True, "from": 1960}},
        {"initial_norm": 4},
        {},
    ]
    models, size = [base, *(applied(base, **own) for own in changes)], {"women": 200, "until": 2030}
    for model, shared in zip(models, engine.run_variants(models, **size, seed=3), strict=True):
        alone = engine.run(model, **size, seed=3)
        for one, other in zip(shared.society, alone.society, strict=True):
            np.testing.assert_array_equal(one, other)
        np.testing.assert_array_equal(shared.survey.statuses, alone.survey.statuses)
        np.testing.assert_array_equal(shared.outcomes, alone.outcomes)


# Some women


@pytest.mark.parametrize("full", [False, True])
@pytest.mark.parametrize(
    ("where", "reached"),
    [
        ({"parity": 1}, "order == 2"),
        ({"age": [25, 34]}, "27 <= age < 35"),
        ({"education": ["middle", "high"], "work": True}, "education != 'low' and works"),
        ({"sons": 0, "parity": "1"}, "order == 2 and first == 'female'"),
        ({"daughters": "1+"}, "order == 2 and first == 'female'"),
    ],
)
def test_a_change_reaches_the_women_whom_it_names(spain, quick_fit, full, where, reached):
    model = quick_fit.model if full else spain
    model = model.as_fitted({"child_mortality": 0, "sex_ratio_at_birth": 1.05})
    barren = applied(model, peak_fecundability={"scale": 0, "from": 1970, "where": where})
    counts = []
    for table in map(lives, (model, barren)):
        first = table.groupby(["cohort", "woman"])["sex"].transform("first")
        births = table.assign(first=first).query("birth >= 1972 and not premarital")
        counts.append((len(births.query(reached)), len(births.query(f"not ({reached})"))))
    (hers, others), (left, others_left) = counts
    assert hers > 300
    assert left == 0
    assert others_left > others / 2


@pytest.mark.parametrize("name", ["intention_factor", "desired_factor", "use_factor"])
def test_a_change_for_women_of_every_age_is_that_of_the_parameter(quick_fit, name):
    change = {"scale": 2, "from": 1990}
    every, plain, base = (
        lives(applied(quick_fit.model, **changes))
        for changes in ({name: change | {"where": {"age": "12+"}}}, {name: change}, {})
    )
    pd.testing.assert_frame_equal(every, plain)
    assert len(every) != len(base)


# Indicators and policies, in one run

RAMP = {"from": 1980, "full_by": 1985}
ASKED = {
    "use": {"modern_use": {"shift": -0.1, **RAMP}, "long_acting_share": {"set": 0.6, **RAMP}},
    "ban": {"aborted_share": {"set": 0, "from": 1980}},
    "unions": {"mean_union_age": {"shift": 2, "from": 1980, "full_by": 1990}},
    "fewer": {"tfr": {"scale": 0.8, "by": "desired_factor", **RAMP}},
    "beyond": {"tfr": {"set": 6, "by": "intention_factor", **RAMP}},
}


@pytest.fixture(scope="module")
def solved(few_draws):
    return comfert.scenario(few_draws, ASKED, until=2000, forecast="level", women=400)


@pytest.mark.slow
def test_an_indicator_is_reached_within_a_tenth_of_its_change(solved):
    table = solved.levers.query("scenario != 'beyond'")
    assert table["indicator"].nunique() == 5
    for (name, indicator), rows in table.groupby(["scenario", "indicator"]):
        rows = in_full(rows, ASKED[name][indicator].get("full_by"))
        change = (rows["target"] - rows["base"]).mean()
        found = differences(solved, name, indicator)[rows["year"]].mean()
        assert found == pytest.approx(change, rel=0.1), indicator
    assert table.query("scenario == 'use' and year == 1990")["target"].iloc[-1] == pytest.approx(
        0.6
    )


@pytest.mark.slow
def test_nothing_changes_before_its_year(solved):
    rows = solved.scenarios.dropna(subset="difference")
    assert rows.loc[rows["difference"] != 0, "year"].min() == 1980


@pytest.mark.slow
def test_a_target_out_of_reach_says_how_near_it_comes(solved):
    words = " ".join(solved.summary().split())
    assert words.count("is not reached") == 1
    nearest = in_full(solved.levers.query("scenario == 'beyond'"), 1985)[["base", "reached"]].mean()
    assert (
        f"6.00 is not reached: the total fertility rate averages {nearest['reached']:.2f}" in words
    )
    assert nearest["base"] < nearest["reached"] < 4


SURE = """
[more]
unit = "thousands"
paid = true
size = 1
effect = [0.1, 0.1, 0.1]
lasting = [1, 1]

[earlier]
unit = "steps"
size = 1
effect = [0.1, 0.1, 0.1]
lasting = [0, 0]
"""
POLICIES = {
    "more": {"more": {"set": 1, "from": 1985}},
    "earlier": {"earlier": {"set": 1, "from": 1985, "until": 1987}},
    "=third": {"more": {"set": 0.5, "years": 2, "from_order": 3, "from": 1985}},
    "both": {"more": {"set": 1, "from": 1985}, "cash_benefit": {"set": 0.1, "from": 1985}},
}


@pytest.fixture(scope="module")
def bought(few_draws, tmp_path_factory):
    file = tmp_path_factory.mktemp("policies") / "sure.toml"
    file.write_text(SURE, encoding="utf-8")
    options = {"until": 2010, "forecast": "level", "women": 1000, "policies": file}
    return comfert.scenario(few_draws, POLICIES, **options)


def bought_by(result, name, policy, year=2010):
    rows = result.policy_effects.query("scenario == @name and policy == @policy and year == @year")
    return rows.set_index("indicator")


@pytest.mark.slow
def test_a_policy_has_its_effect_and_only_the_lasting_part_lasts(bought):
    """The trial has 4,000 women a cohort, which leaves about a point of noise in three years."""
    tfr = bought.period.set_index("year")["tfr"]
    more, earlier = (differences(bought, name, "tfr") / tfr for name in ("more", "earlier"))
    for first_years in (more, earlier):
        assert first_years.loc[1986:1988].mean() == pytest.approx(0.1, abs=0.025)
    assert more.loc[2000:].mean() == pytest.approx(0.1, abs=0.025)
    assert earlier.loc[1989:1992].mean() < -0.04
    assert abs(earlier.sum()) < earlier.clip(lower=0).sum() / 4

    own = bought_by(bought, "more", "more")["value"]
    assert (own["earlier_births"], own["more_births"]) == (0, own["extra_births"])
    own = bought_by(bought, "earlier", "earlier", 1988)["value"]
    assert own["earlier_births"] == pytest.approx(own["extra_births"], rel=0.25)


@pytest.mark.slow
def test_spending_counts_every_recipient(bought):
    births = bought.scenarios.query("indicator == 'births' and year >= 1985")
    births = births.groupby("scenario")[["value", "difference"]].sum()
    own = bought_by(bought, "more", "more")["value"]
    assert own["spending"] == pytest.approx(births.loc["more", "value"])
    assert own["extra_births"] == pytest.approx(births.loc["more", "difference"])
    assert own["births_per_unit"] == pytest.approx(own["extra_births"] / own["spending"], rel=0.02)

    period = bought.period.query("year >= 1985")
    later = period[["tfr_3", "tfr_4", "tfr_5plus"]].sum().sum() / period["tfr"].sum()
    paid = bought_by(bought, "=third", "more")["value"]["spending"]
    expected = later * births.loc["base", "value"] + births.loc["=third", "difference"]
    assert paid == pytest.approx(expected, rel=0.08)  # shares of births are not those of the TFR


@pytest.mark.slow
def test_a_policy_in_a_package_is_judged_alone_and_keeps_its_doubt(bought):
    pd.testing.assert_frame_equal(
        *(bought_by(bought, name, "more").drop(columns="scenario") for name in ("both", "more"))
    )
    sure, cash = (
        bought_by(bought, "both", n).loc["extra_births"] for n in ("more", "cash_benefit")
    )
    assert (cash["high"] - cash["low"]) / cash["value"] > 1.5 * (sure["high"] - sure["low"]) / sure[
        "value"
    ]
    assert any("untested in France" in note for note in bought.notes)


@pytest.mark.slow
@pytest.mark.usefixtures("rough_steering")
def test_a_run_keeps_its_policies_and_levers(bought, solved, tmp_path):
    for name, result in {"policy_effects": bought, "levers": solved}.items():
        again = comfert.load(result.save(tmp_path / name))
        assert again.definitions == result.definitions
        pd.testing.assert_frame_equal(
            getattr(again, name), getattr(result, name), check_dtype=False
        )
        assert again.summary() == result.summary()


@pytest.mark.slow
def test_the_example_runs_as_written(few_draws):
    path = ROOT / "examples/questions.toml"
    assert path.read_text("utf-8") in (ROOT / "docs/scenarios.md").read_text("utf-8")
    result = comfert.scenario(few_draws, path, women=200)
    rows = result.scenarios.query("indicator == 'births' and year == 2035").set_index("scenario")
    assert np.sign(rows["cumulative_difference"]).tolist() == [0, -1, 1, 1, 1]
    assert (
        rows.loc["third_children", "cumulative_difference"]
        < rows.loc["package", "cumulative_difference"]
    )


def test_one_parameter_set_keeps_the_doubt_of_the_evidence():
    change = {"cash": {"cash_benefit": {"set": 0.1, "from": 1990}}}
    result = comfert.scenario("Spain", change, until=1993, women=16_000)
    rows = result.scenarios.query("scenario == 'cash' and indicator == 'tfr' and year > 1990")
    sums = rows.select_dtypes("number").sum()
    low, high = sums[["difference_low", "difference_high"]] / (sums["value"] - sums["difference"])
    assert 0 < low < 0.035
    assert 0.1 < high < 0.18
    assert result.settings["women"] == 16_000


@pytest.mark.parametrize("policy", read_policies().values(), ids=lambda policy: policy.name)
def test_a_record_holds_its_reforms_and_its_draws_follow_it(policy):
    effects, lasting = policy.drawn(1000, seed=1)
    found = np.expm1(np.quantile(effects, [0.025, 0.5, 0.975]))
    assert found == pytest.approx(policy.effect, abs=0.002)
    assert (lasting.min(), lasting.max()) == pytest.approx(policy.lasting, abs=0.002)
    assert policy.reforms
    for reform in policy.reforms:
        at_its_size = np.expm1(np.log1p(reform["effect"]) / policy.dose(reform["size"]))
        assert policy.effect[0] < at_its_size < policy.effect[2]
        assert policy.sizes(policy.dose(reform["size"])) == pytest.approx(reform["size"])


def test_the_changes_of_a_policy_add_their_sizes_for_each_woman():
    entries = [
        {"set": 0.4, "from": 2000},
        {"shift": -0.4, "from": 2001, "where": {"parity": 0}},
        {"shift": 0.1, "years": 2, "from": 2002, "where": {"age": list(np.array([25, 34]))}},
    ]
    (scenario,) = read_scenarios({"mine": {"cash_benefit": entries}}).scenarios
    found = totals(scenario.changes, np.arange(1999, 2003))
    assert (sum(total.whom for total in found) == 1).all()
    (hers,) = (total for total in found if total.whom[0, 30 - 12, 0].item())  # childless at 30
    assert hers.paid == pytest.approx([0, 0.4, 0, 0.2])
    assert hers.size == pytest.approx([0, 0.4, 0, 0.1 + 0.1 / 1.05])


def test_the_command_lists_policies_with_a_users_own(cli):
    path = ROOT / "examples/leave.toml"
    assert path.read_text("utf-8") in (ROOT / "docs/policies.md").read_text("utf-8")
    ours, theirs = (" ".join(cli("policies", *own).stdout.split()) for own in ([], [path]))
    assert "González" in ours
    assert "leave:" not in ours
    assert "leave: times Germany's reform of 2007 (from leave.toml)" in theirs
    assert "+5.1%" in theirs
    assert "0% to 30% is more births" in theirs


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[leave]\nunit = 'years'", "leave: it lacks size, effect and lasting"),
        ("[childcare]\nefect = [0, 0, 0]", "Did you mean 'effect'"),
        ("[childcare]\neffect = [3, 2, 1]", r"effect cannot be \[3, 2, 1\]"),
        ("[childcare]\nlasting = 0.5", "lasting cannot be 0.5"),
        ("[modern_use]\nsize = 1", "cannot name a policy"),
        ("size = 1", "not inside a policy"),
    ],
)
def test_a_bad_record_is_refused(tmp_path, text, message):
    (tmp_path / "own.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=f"own.toml.*{message}"):
        read_scenarios({"policies": tmp_path / "own.toml"})


# Headlines


def test_a_headline_quotes_no_cohort_that_the_change_missed():
    changes = {
        "unborn": {"union_age_factor": {"scale": 0.9, "from": 2000}},
        "some": {"union_age_factor": {"scale": 0.9, "from": 1940, "until": 1950}},
        "brief": {"intention_factor": {"scale": 0.5, "from": 1990, "until": 1994}},
    }
    result = comfert.scenario("Spain", changes, until=2040, women=2000)
    lines = dict(
        zip(changes, " ".join(result.summary().split()).split("is multiplied by")[1:], strict=True)
    )
    assert "born from 2000, and their completed fertility takes a run to 2051" in lines["unborn"]
    assert "Completed fertility of the cohort" not in lines["unborn"]
    assert "cohort of 1950: +" in lines["some"]
    assert any(
        f"cohort of {year}, who were {1990 - year}" in lines["brief"] for year in range(1957, 1966)
    )


# Refusals

NOW = {"from": 2010}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"modern_usage": {"shift": 0.1, **NOW}}, "Did you mean 'modern_use'"),
        ({"cash_benfit": {"set": 0.1, **NOW}}, "Did you mean 'cash_benefit'"),
        ({"modern_use": {"shift": 10, **NOW}}, "0.1 is ten points"),
        ({"modern_use": {"shift": 0.1}}, "needs the year"),
        ({"modern_use": {"shift": 0.9, **NOW}}, r"would be 1\.\d\d in .* so shift it by"),
        ({"modern_use": {"shift": 0.1, **NOW}, "use_factor": 2}, "contradict each other"),
        ({"modern_use": {"shift": 0.1, "where": {"age": 20}, **NOW}}, "scale use_factor"),
        ({"tfr": {"set": 2, **NOW}}, "needs a lever"),
        ({"tfr": {"set": 2, "by": "child_care", **NOW}}, "Did you mean 'childcare'"),
        ({"tfr": {"set": 2, "by": "never_in_union", **NOW}}, "cannot be its lever"),
        ({"childcare": {"set": 0.5, **NOW}}, "with `shift`"),
        ({"childcare": {"shift": 0.1, "years": 3, **NOW}}, "'years' means nothing"),
        ({"cash_benefit": {"set": 2500, **NOW}}, "years of GDP per head"),
        ({"cash_benefit": [{"shift": 3, **NOW}] * 2}, "come to 6"),
        ({"tfr": {"set": 2, "by": "childcare", "until": 2010, **NOW}}, "no lever moves them"),
        ({"use_factor": [{"scale": 2, "where": {"age": 20}}, {"set": 1}]}, "ambiguous"),
        ({name: {"set": 0.6, **NOW} for name in ("long_acting_share", "permanent_share")}, "1.2"),
        ({"work_penalty": {"scale": 2, "where": {"age": 20}}}, "goes with intention_factor"),
        ({"use_factor": {"scale": 2, "where": {"parit": 2}}}, "Did you mean 'parity'"),
        ({"use_factor": {"scale": 2, "where": {"parity": 1, "sons": 2}}}, "reaches no woman"),
        ({"use_factor": {"scale": 2, "where": {"parity": 11}}}, r'up to "9\+"'),
        ({"use_factor": {"scale": 2, "where": {"age": "60+"}}}, "age cannot be"),
        ({"use_factor": {"scale": 2, "where": {"education": "phd"}}}, "low or middle or high"),
        ({"use_factor": {"scale": 2, "until": 2000, **NOW}}, "ends in 2000, before it begins"),
        ({"use_factor": {"scale": {2000: 2}, **NOW}}, "its own years"),
        ({"use_factor": {"scale": {"soon": 2}}}, "year of its series"),
        ({"initial_norm": {"set": 2, "until": 2000}}, "cannot change over time"),
    ],
)
def test_a_request_that_cannot_be_met_is_refused(few_draws, changes, message):
    with pytest.raises(InputError, match=f"Scenario 'mine', .*{message}"):
        comfert.scenario(few_draws, {"mine": changes}, until=2015, women=4, forecast="level")


def test_an_indicator_of_use_needs_a_model_with_use():
    with pytest.raises(InputError, match=r"modern_use has no effect .* default model"):
        comfert.scenario("Spain", {"mine": {"modern_use": {"shift": 0.1, **NOW}}})


def test_a_stored_file_repeats_every_kind_of_change(spain, tmp_path):
    where = {"age": ["15-19", "40+"], "parity": [0, 2], "education": "low", "work": False}
    changes = {
        "desired_factor": {"scale": {2000: 1.1, 2010: 1.2}, "until": 2020, "where": where},
        "tfr": {"set": 2, "by": "cash_benefit", "from_order": 2, "years": 3, **NOW},
    }
    given = read_scenarios({"policies": changes}, spain).scenarios  # a name, as it always could be
    for name, text in scenario_files(given, 2030).items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    again = read_scenarios(tmp_path / "scenarios.toml", spain, tmp_path / "policies.toml")
    assert again.scenarios == given
    assert "age 15-19 or 40+, parity 0 or 2, low education and no work" in in_words(
        given[0].changes[0]
    )
