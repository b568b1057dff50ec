"""Scenarios and the decomposition over a posterior, and the cautions that go with them."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd
import pytest

import comfert
from comfert.model.indicators import AGES
from comfert.scenarios.comparison import mean_effect
from comfert.scenarios.decomposition import _between, _SampledOrders
from comfert.scenarios.experiment import Design, Ensemble, Experiment

KEENER = {"intention_factor": {"scale": 1.3, "from": 1990}}


def with_draws(fit, name, mode, draws):
    ensemble = fit.ensemble.iloc[[0] * (len(draws) + 1)].reset_index(drop=True)
    ensemble = ensemble.assign(member=ensemble.index + 1, **{name: [mode, *draws]})
    return replace(fit, model=fit.model.as_fitted({name: mode}), ensemble=ensemble)


def notes_on(source, changes, **options):
    options = {"women": 16, "until": 2000} | options
    return " ".join(comfert.scenario(source, {"a": changes}, **options).notes)


@pytest.mark.slow
def test_the_probability_is_the_share_of_draws_with_a_positive_effect(quick_fit):
    """A penalty of 0.5 raises fertility where it was higher. The mode is no draw."""
    fit = with_draws(quick_fit, "work_penalty", 0.8, [0.8] * 3 + [0.1] * 7)
    changes = {"work_penalty": {"set": 0.5, "from": 1990}}
    found = mean_effect(fit, changes, "1991-2000", women=1000)
    assert found.probability_positive == pytest.approx(0.3, abs=0.01)
    assert found.intervals[0.95][0] <= found.intervals[0.5][0] < 0 < found.intervals[0.95][1]

    result = comfert.scenario(fit, {"half": changes}, women=1000, until=2000)
    rows = result.scenarios.query("scenario == 'half' and indicator == 'tfr' and year > 1990")
    assert rows["difference"].mean() == pytest.approx(found.value)
    assert rows["probability_positive"].median() == pytest.approx(0.3, abs=0.05)
    assert "P(positive)" in result.summary()


@pytest.mark.slow
@pytest.mark.usefixtures("rough_steering")
def test_a_posterior_and_its_caveat_carry_through_a_folder(few_draws, tmp_path):
    fit = replace(few_draws, model=replace(few_draws.model, caveats=("Unreliable.",)))
    options = {"scenarios": {"a": KEENER | {"residual_risk": 0.9}}, "women": 50, "until": 2000}
    first = comfert.scenario(fit, **options)
    folder = first.save(tmp_path / "run")
    assert comfert.load(folder).notes == first.notes
    for source in (folder, comfert.load(folder), comfert.decompose(fit, women=4)):
        again = comfert.scenario(source, **options)
        pd.testing.assert_frame_equal(again.scenarios, first.scenarios, check_exact=True)
        assert again.notes == first.notes
    assert "Unreliable." in first.notes
    assert "95% posterior intervals over 10 draws" in " ".join(first.notes)


def test_a_few_draws_out_of_range_are_clipped_and_most_are_refused(quick_fit):
    fit = with_draws(quick_fit, "work_penalty", 0.3, [0.05] * 2 + [0.3] * 8)
    assert "valid range in 2 of the 10 draws" in notes_on(fit, {"work_penalty": {"shift": -0.1}})
    with pytest.raises(comfert.InputError, match="10 of the 10 draws"):
        notes_on(fit, {"work_penalty": {"shift": -0.4}})
    with pytest.raises(comfert.InputError, match="from 0 to 1"):
        notes_on(fit, {"work_penalty": 2})


def test_a_sudden_jump_is_warned_of_and_a_slow_change_is_not():
    half = {"scale": 0.5, "from": 2000}
    sudden, slow = (
        notes_on("Spain", {"work_penalty": change}, women=4000, until=2020)
        for change in (half, half | {"full_by": 2020})
    )
    assert "not known to act so fast" in sudden
    assert "not known to act so fast" not in slow


@pytest.mark.slow
@pytest.mark.usefixtures("rough_steering")
def test_values_and_parameters_that_the_data_does_not_support_are_warned_of(quick_fit):
    def fit(narrowing):
        known = {"low": 0.29, "high": 0.31, "prior_low": 0.1, "prior_high": 0.5}
        estimates = quick_fit.estimates.assign(**known, narrowing=narrowing)
        return replace(with_draws(quick_fit, "work_penalty", 0.3, [0.3] * 6), estimates=estimates)

    assert "In 'a'" not in notes_on(fit(0.9), {"work_penalty": 0.28})
    assert "far outside its posterior's" in notes_on(fit(0.9), {"work_penalty": 0.2})
    assert "reaches 0, outside its prior's" in notes_on(fit(0.9), {"work_penalty": 0})
    assert "narrowed its prior by 5%" in notes_on(fit(0.05), {"work_penalty": 0.28})
    assert "of work on work_penalty" in notes_on(fit(0.05), {"work": {"delay": 5}})
    assert "foetal_loss was held" in notes_on(fit(0.9), {"foetal_loss": 0.9})
    assert "no child dies" in notes_on("Spain", {"child_survival": {"freeze": True}})


@pytest.mark.slow
def test_the_full_models_parts_add_up_and_a_path_is_unexplained(few_draws):
    """Only child deaths and one path move, and each lowers fertility."""
    model = few_draws.model
    paths = [name for name, value in model.parameters.items() if isinstance(value, dict)]
    still = {name: float(model.parameters.at(name, 1960)) for name in paths} | {
        "contraception_speed": 0,
        "child_mortality": {1960: 0.4, 1980: 0},
        "desired_factor": {1960: 1, 1980: 0.6},
    }
    uninformed = few_draws.settings | {"evidence": {}}
    fit = replace(few_draws, model=model.with_parameters(still), settings=uninformed)
    result = comfert.decompose(fit, years="1960-2005", women=300)
    table, tfr = result.decomposition, result.period.set_index("year")["tfr"]
    parts = table.pivot(index="year", columns="component", values="contribution")
    np.testing.assert_allclose(parts["total"], tfr - tfr[1960], atol=1e-12)
    np.testing.assert_allclose(parts.drop(columns="total").sum(axis=1), parts["total"], atol=1e-12)
    last = table.query("year == 2005").set_index("component")
    assert last.loc[["child_survival", "unexplained"], "sign"].tolist() == ["lower"] * 2
    assert last.loc["contraception", "sign"] == "none"
    assert (last.loc["child_survival", ["fit_error", "run_error"]] > 0).all()
    assert any(note.startswith("Monte Carlo error") for note in result.notes)
    assert np.isnan(last.loc["contraception", "probability_positive"])
    assert "paths of desired_factor." in result.notes[2]
    assert "2,400 women" in result.notes[1]
    assert "Child survival" in [
        t.get_text() for t in result.plot("over_time").axes[0].legend_.texts
    ]


def test_a_better_total_takes_noise_out_of_the_parts_by_their_share_in_it():
    noise = np.random.default_rng(0).normal(size=(2, 500, 2, 1))
    own = {"noisy": 1 + 3 * noise[0], "quiet": 2 + noise[1], "nil": 0 * noise[0]}
    frozen = np.full_like(noise[0], 4)
    parts = own | {"remainder": frozen, "total": frozen + sum(own.values())}
    moved = _between(parts, frozen + 3, frozen)
    np.testing.assert_allclose(moved["remainder"], 4)
    assert not moved["nil"].any()
    # Each keeps the part of its noise that their sum does not show: 9 - 81/10, and 1 - 1/10.
    assert [moved[name].var() for name in ("noisy", "quiet")] == pytest.approx([0.9] * 2, abs=0.15)
    assert moved["noisy"].mean() == pytest.approx(1, abs=0.1)


def test_sampled_orders_give_shapley_values_on_average(quick_fit):
    ensemble = Ensemble.of(quick_fit)
    ensemble = ensemble._replace(table=ensemble.table.iloc[[0] + [1] * 100])
    design = Design.of(ensemble, until=1961, women=2, default_women=2, seed=1)
    plan = _SampledOrders(design, 1960)

    count = len(plan.components)

    def outcome(going):
        return going[0] + 4 * going[1] * going[3] + 6 * going[0] * going[2] * going[4]

    runs = {
        plan._name(way, frozen): [
            {"rates": {"asfr": outcome(order >= frozen) * np.eye(len(AGES))[0]}}
            for order in places.reshape(-1, count)
        ]
        for way, places in plan.ways.items()
        for frozen in range(count + 1)
    }
    parts = plan.parts(Experiment(design, runs))
    orders = np.array(list(permutations(range(5))))
    exact = [np.mean([outcome(o >= o[i]) - outcome(o > o[i]) for o in orders]) for i in range(5)]
    assert exact == [3, 2, 2, 2, 2]
    exact += [0] * (count - 5)
    # A run gives one of the three 0 or 3 of their 6: a standard error of 0.1 over 200 runs.
    assert [parts[name].mean() for name in plan.components] == pytest.approx(exact, abs=0.35)
    assert (parts["work"] == 2).all()
