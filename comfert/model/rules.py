"""A model turned into the arrays that the kernel reads.

Whatever depends only on the year, the cohort or the years of schooling is worked out here, once,
instead of at every event. Years and cohorts are both counted from the first cohort.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from . import constants as k
from .distributions import Array, desired_table, schooling_table, survival_table
from .draws import seed_key
from .specification import Model
from .transitions import education_shares, working_shares

# Parameters that the kernel reads by name, in the year or for the cohort concerned.
PATHS = np.dtype(
    [
        (name, np.float64)
        for name in (
            "norm_threshold",
            "norm_steepness",
            "desired_work_effect",
            "peak_fecundability",
            "fecundity_decline_age",
            "fecundity_decline_speed",
            "union_delay",
            "union_spread",
            "union_own_weight",
            "union_age_factor",
            "never_in_union",
        )
    ]
)


class Rules(NamedTuple):
    key: np.uint64
    women: int  # in each cohort
    first_cohort: int
    years: int  # simulated, from the first cohort's year of birth
    initial_norm: float
    norm_start: int
    turning_cohort: int
    lowest_union_age: float
    paths: NDArray[np.void]  # [year or cohort], with the fields of PATHS
    founders: Array  # [cohort]: its size before daughters are added
    early_union_age: Array  # [cohort]: the median before the turning cohort
    education: Array  # [cohort, level]: cumulative shares
    working: Array  # [cohort, level]
    schooling: Array  # [cohort, level, years]: cumulative chances
    schooling_guide: NDArray[np.uint8]  # [cohort, level, part of the draw's range]: fewest years
    survival: Array  # [cohort, age]
    desired_means: Array  # [grid]
    desired_chances: Array  # [grid, children]: cumulative
    intention: Array  # [works, schooling, year]: the chance of trying, long after any birth
    recovery: Array  # [decisions since the last birth, year]: the share of it that has returned
    risk: Array  # [wants more, schooling, year]: the share of fecundability left when not trying
    highest_risk: Array  # [schooling, year]: from then on, for a woman who wants no more
    ageing: Array  # [year]: exp(κ · the time between two decisions)
    hazard_ahead: Array  # [age]: an upper bound on the hazard of all her remaining decisions


def build_rules(model: Model, *, women: int, until: int, seed: int) -> Rules:
    """The arrays for simulating `women` in each cohort up to the end of the year `until`."""
    first, parameters = model.first_cohort, model.parameters
    years = np.arange(first, until + 1)
    cohorts = years - first

    def path(name: str) -> Array:
        return parameters.at(name, years)

    paths = np.empty(len(years), PATHS)
    for name in PATHS.names or ():
        paths[name] = path(name)

    schooling = np.arange(k.MAX_SCHOOLING + 1)[:, None]
    penalty = path("work_penalty") * expit(
        -path("education_steepness") * (schooling - path("education_threshold"))
    )
    works = np.arange(2)[:, None, None]
    intention = (path("baseline_intention") - works * penalty) * path("intention_factor")
    since_birth = k.POSTPARTUM + k.DECISION_INTERVAL * np.arange(k.MAX_DECISIONS)[:, None]

    early_risk = path("risk_before_contraception") * np.exp(
        -path("contraception_education_effect") * np.log1p(schooling)
    )
    not_adopted = expit(
        -path("contraception_speed") * (years - path("contraception_year") + schooling + 1)
    )
    risk = np.minimum(early_risk * not_adopted + path("residual_risk"), 1)
    stopped = risk * path("stopping_risk")

    ages = np.arange(k.EXIT_AGE + 1)[:, None]
    fecund = expit(-path("fecundity_decline_speed") * (ages - path("fecundity_decline_age")))
    most = k.MONTHS_PER_DECISION * (path("peak_fecundability") * fecund).max(axis=1)

    turn = int(parameters.number("union_turning_cohort")) - first
    highest, lowest = parameters.number("union_age_first"), parameters.number("union_age_lowest")
    last_equal = k.EQUAL_FOUNDERS - 1
    means, chances = desired_table(
        parameters.number("desired_scale"), int(parameters.number("desired_cap"))
    )
    schooling_chances, schooling_guide = schooling_table(first, until)
    return Rules(
        key=seed_key(seed),
        women=women,
        first_cohort=first,
        years=len(years),
        initial_norm=parameters.number("initial_norm"),
        norm_start=int(parameters.number("norm_start_year")) - first,
        turning_cohort=turn,
        lowest_union_age=lowest,
        paths=paths,
        founders=np.interp(cohorts, (last_equal, last_equal + k.FOUNDER_TAPER), (1.0, 0.0)),
        early_union_age=np.interp(cohorts, (0, max(turn - 1, 1)), (highest, lowest)),
        education=education_shares(model, until).cumsum(axis=1),
        working=working_shares(model, until),
        schooling=schooling_chances,
        schooling_guide=schooling_guide,
        survival=survival_table(model.mortality, first, until),
        desired_means=means,
        desired_chances=chances,
        intention=intention.clip(0, 1),
        recovery=-np.expm1(-path("intention_recovery") * since_birth),
        risk=np.stack([stopped, risk]),
        highest_risk=np.maximum.accumulate(stopped[:, ::-1], axis=1)[:, ::-1].copy(),
        ageing=np.exp(path("fecundity_decline_speed") * k.DECISION_INTERVAL),
        # Decisions are 360 days apart, so one year of age can hold two.
        hazard_ahead=most[::-1].cumsum()[::-1] + most,
    )
