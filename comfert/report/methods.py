"""A paragraph on a run's methods, with its references, made from what the run recorded."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from inputs.errors import counted, from_to, listing

from ..fitting.result import Calibration
from ..fitting.targets import TARGETS
from ..model.mechanisms.declaration import USE
from ..scenarios.experiment import EnsembleResult
from ..scenarios.result import Scenarios
from ..scenarios.wording import in_words
from ..simulation import PAPER, Simulation

_UN = "United Nations Population Division"
# By the words with which a table names its source. inputs/data/README.md credits each.
REFERENCES = {
    "World Population Prospects 2024": f"{_UN} (2024), World Population Prospects 2024",
    "World Population Prospects 2022": f"{_UN} (2022), World Population Prospects 2022",
    "Wittgenstein": "Wittgenstein Centre for Demography and Global Human Capital (2018), Human "
    "Capital Data Explorer",
    "ILO ": "International Labour Organization, modelled estimates of labour force participation",
}
OF_A_PROFILE = (
    f"{_UN} (2022), Estimates and Projections of Family Planning Indicators",
    f"{_UN}, Estimates and Projections of Women of Reproductive Age Who Are Married or in a Union",
    "The DHS Program, survey indicators; and Eurobarometer 2011, as tabulated by Testa (2012)",
    "Guttmacher Institute, Adding It Up 2019",
    "World Health Organization, Global Health Observatory, estimates of abortions for 2015-2019",
)
TABLES = {"education": "women's education", "work": "their work", "mortality": "their mortality"}
BASES = {
    "statistical": "a statistical forecast of rates by age, learned from the UN's countries, which "
    "the simulated lives were steered to follow",
    "predictive": "the fitted paths, continued in each draw as random walks",
}


class Methods(NamedTuple):
    paragraph: str
    references: list[str]


def methods(result: Simulation) -> Methods:
    sentences = [_model(result), *_tables(result), *_fit(result), _runs(result)]
    sentences += _STEPS.get(result.command, lambda _: [])(result)
    cited = [result.model.origin, *result.model.caveats, *result.credits.values()]
    references = [x for key, x in REFERENCES.items() if any(key in own for own in cited)]
    references += OF_A_PROFILE * any("the profile of" in own for own in cited)
    changes = (x for one in getattr(result, "definitions", ()) for x in one.changes if x.policy)
    references += [str(x["cite"]) for change in changes for x in change.policy.sources]
    references += result.settings.get("cited", ())
    return written(sentences, result.versions, references)


def written(
    sentences: Iterable[str], versions: Mapping[str, str], references: Iterable[str]
) -> Methods:
    others = listing(f"{name} {x}" for name, x in versions.items() if name != "comfert")
    software = f"The software was Comfert {versions['comfert']}, with {others}"
    whole = " ".join(f"{sentence}." for sentence in (*sentences, software))
    return Methods(whole, [f"{x}." for x in dict.fromkeys([PAPER, *references])])


def _model(result: Simulation) -> str:
    model = result.model
    parts = ["union formation", "desired family size", "intentions", "fecundability"]
    parts += ["contraceptive use", "abortion"] if model.parameters[USE] else ["contraceptive risk"]
    parts += [f"a further mechanism, {own!r}" for own in model.mechanisms]
    kind = "extends that" if model.parameters.mechanisms else "implements that"
    return (
        f"We simulated the reproductive lives of women in {result.subject}, born from "
        f"{model.first_cohort}, with Comfert, a discrete-event microsimulation of {listing(parts)}"
        f" that {kind} of Ciganda and Todd (2019)"
    )


def _tables(result: Simulation) -> list[str]:
    sources = {words: x.source for name, words in TABLES.items() if (x := result.inputs[name])}
    given = [f"{words} from {x.removesuffix(', own data')}" for words, x in sources.items()]
    sentences = [f"We took {'; '.join(given)}"] * bool(given)
    if inferred := result.model.inferred:
        sentences.append(f"The shares of women by {listing(inferred)} were inferred in the fit")
    return sentences


def _fit(result: Simulation) -> list[str]:
    model, settings = result.model, result.settings
    observed, estimates = (getattr(result, name, None) for name in ("observed", "estimates"))
    years = from_to(*model.fitted_years)
    changed = [f"{name} was then set to {model.parameters[name]}" for name in model.changed]
    if observed is None or (estimates is None and len(getattr(result, "ensemble", ())) < 2):
        return [f"The parameters are from {model.origin}, for {years}", *changed]
    others: Iterable[str] = settings.get("evidence", ())
    if isinstance(result, Calibration):
        used = result.comparison["target"].unique()
        others = [n for n in used if n not in ("rates", "tfr") and settings["weights"][n]]
    labels = [TARGETS[name].label for name in others if name in TARGETS]
    count = "the parameters" if estimates is None else counted(len(estimates), "parameter")
    sentences = [
        f"We fitted {count} to the age-specific fertility rates of {years} from {observed.source}"
        + f", and to figures of {listing(labels, 40)}" * bool(labels)
    ]
    if survey := settings.get("survey"):
        sentences.append(
            f"The figures from {survey['source']} ({survey['women']:,} women) entered with their "
            "joint sampling covariance, by Taylor linearisation over its weights and any clusters"
        )
    runs = f" of {settings['runs']:,} simulations" if "runs" in settings else ""
    emulator = f"a Gaussian-process emulator{runs} over Latin hypercube samples"
    sets = len(result.ensemble)  # type: ignore[attr-defined]
    if "posterior" in settings:
        sentences.append(
            f"Calibration was Bayesian, through {emulator}, and uncertainty is given as 95% "
            f"intervals over {sets - 1} posterior draws"
        )
    else:
        sentences.append(
            f"The search used {emulator}, and uncertainty is given as the range over "
            f"{counted(sets, 'parameter set')} that fit about as well"
        )
    return sentences + changed


def _runs(result: Simulation) -> str:
    settings = result.settings
    each = " for each parameter set" * isinstance(result, EnsembleResult)
    return (
        f"The results rest on {settings['women']:,} simulated women in each birth cohort{each}, "
        f"followed to {settings['until']} (seed {result.seed})"
    )


def _calibration(result: Calibration) -> list[str]:
    errors = result.headline
    return [
        f"The best fit has an R² of {errors['r2_rates']:.3f} for the rates, and a root mean square "
        f"error of {errors['rmse_tfr']:.3f} for the total fertility rate"
    ]


def _scenarios(result: Scenarios) -> list[str]:
    settings, last, sentences = result.settings, result.model.fitted_years[1], []
    if settings["until"] > last:
        base = BASES.get(settings.get("forecast", ""), "the fitted paths, held level")
        base = f"the projection of {result.projection.source}" if result.projection else base
        start = f", starting from the TFRs of {result.latest.source}" if result.latest else ""
        sentences.append(f"After {last}, the base is {base}{start}")
    for one in result.definitions:
        what = "; ".join(map(in_words, one.changes)) or "no change"
        sentences.append(f"The scenario {one.name!r} is defined so: {what}")
    if any(change.policy for one in result.definitions for change in one.changes):
        sentences.append(
            "The size of a policy's effect was drawn from published evaluations, and not fitted"
        )
    if result.definitions:
        sentences.append(
            "Effects are differences from the base in paired runs, with common random numbers"
        )
    if sources := settings.get("population", {}).get("sources"):
        inputs = "; ".join(f"{kind.replace('_', ' ')}: {x}" for kind, x in sources.items())
        sentences.append(
            f"The population was projected in each run by the cohort-component method ({inputs}), "
            "so its intervals hold only the uncertainty of fertility"
        )
    return sentences


def _exploration(result: Any) -> list[str]:
    worst = max(result.errors.values(), default=0)
    return [
        *_scenarios(result),
        f"The levers were run at {counted(result.settings['settings_learned'], 'setting')}, alone "
        "and in a Latin hypercube, each paired with the base by common random numbers",
        "A Gaussian process interpolates their effects in every draw"
        + f", with a root mean square error of at most {worst:.0%} of them on unseen settings"
        * bool(worst),
    ]


def _decomposition(result: Any) -> list[str]:
    names = [name.replace("_", " ") for name in result.headline if name != "total"]
    return [
        f"The change in the total fertility rate from {result.settings['since']} to "
        f"{result.settings['until']} was split into {listing(names)} by Shapley values, from "
        "paired runs in which each component was frozen or left to move"
    ]


def _census(result: Simulation) -> list[str]:
    age = result.settings.get("leaving_age")
    leaving = f"leave home at a median age of {age:g}" if age else "never leave home"
    years = listing(result.settings["years"])
    return [f"Household rosters were drawn from those lives for {years}; children {leaving}"]


_STEPS: dict[str, Any] = {
    "calibrate": _calibration,
    "scenario": _scenarios,
    "explore": _exploration,
    "decompose": _decomposition,
    "census": _census,
}
