"""Every parameter of the model: its name, meaning, valid range and default.

Symbols are those of Ciganda and Todd (2019). Where the authors estimated a parameter for each
country, the default is their value for Spain.
"""

from typing import Literal, NamedTuple

Clock = Literal["year", "cohort", "fixed"]


class Definition(NamedTuple):
    """`clock` says what a path of the parameter runs over; a fixed one takes no path."""

    name: str
    symbol: str
    meaning: str
    default: float
    low: float
    high: float
    clock: Clock
    whole: bool = False


# fmt: off
_DEFINITIONS = (
    # Desired family size
    Definition("initial_norm", "D̄₀", "children that the norm asks for at the start",
               2.85, 0.5, 15, "fixed"),
    Definition("norm_start_year", "", "first year in which the norm follows young couples",
               1955, 1700, 3000, "fixed", whole=True),
    Definition("norm_threshold", "D*", "norm below which work no longer lowers desired size",
               1.78, 0, 15, "year"),
    Definition("norm_steepness", "r", "how sharply the norm resists falling past its threshold",
               5, 0, 50, "year"),
    Definition("desired_work_effect", "δ", "largest proportional effect of work on desired size",
               0.18, 0, 1, "year"),
    Definition("desired_scale", "", "scale of the gamma distribution of desired size",
               0.7, 0.2, 3, "fixed"),
    Definition("desired_cap", "", "most children that anyone wants",
               6, 2, 20, "fixed", whole=True),
    # Intention
    Definition("baseline_intention", "β", "yearly chance of trying for a wanted child",
               0.8, 0, 1, "year"),
    Definition("work_penalty", "η", "fall in the chance of trying, for a working woman",
               0.53, 0, 1, "year"),
    Definition("education_threshold", "τ", "years of schooling that halve the work penalty",
               20.3, 0, 100, "year"),
    Definition("education_steepness", "ε", "how sharply schooling lifts the work penalty",
               0.53, 0, 10, "year"),
    Definition("intention_recovery", "λ", "yearly rate at which intention returns after a birth",
               0.79, 0.01, 20, "year"),
    Definition("intention_factor", "", "multiplies the chance of trying",
               1, 0, 5, "year"),
    # Fecundability
    Definition("peak_fecundability", "ρ", "monthly hazard of conception for a young woman",
               0.24, 0, 1, "year"),
    Definition("fecundity_decline_age", "γ", "age at which fecundability has halved",
               38.3, 15, 60, "year"),
    Definition("fecundity_decline_speed", "κ", "how fast fecundability falls with age",
               0.7, 0, 5, "year"),
    # Contraception
    Definition("risk_before_contraception", "ϕ",
               "extra share of fecundability left before modern contraception",
               0.63, 0, 1, "year"),
    Definition("residual_risk", "v", "share of fecundability left with modern contraception",
               0.03, 0, 1, "year"),
    Definition("stopping_risk", "A",
               "multiplies the risk of conceiving once desired size is reached",
               0.076, 0, 1, "year"),
    Definition("contraception_year", "ψ", "midpoint of contraception's spread, for the unschooled",
               1977.8, 1700, 3000, "year"),
    Definition("contraception_speed", "θ", "yearly speed of contraception's spread",
               0.16, 0, 5, "year"),
    Definition("contraception_education_effect", "α",
               "how far schooling lowers the risk before contraception",
               0.14, 0, 2, "year"),
    # Unions
    Definition("union_delay", "ξ", "years from leaving school to a union",
               7.5, -10, 30, "cohort"),
    Definition("union_spread", "σ", "standard deviation of the log age at union",
               0.16, 0, 1, "cohort"),
    Definition("union_own_weight", "w", "weight of her own schooling, against her peers' age",
               0.5, 0, 1, "cohort"),
    Definition("union_age_first", "m₀", "median age at union of the first cohort",
               27, 12, 50, "fixed"),
    Definition("union_age_lowest", "m₁", "median age at union just before the turning cohort",
               22, 12, 50, "fixed"),
    Definition("union_turning_cohort", "", "first cohort whose schooling sets its age at union",
               1960, 1700, 3000, "fixed", whole=True),
    Definition("union_age_factor", "", "multiplies the age at union",
               1, 0.25, 4, "cohort"),
    Definition("never_in_union", "", "share of women who never form a union",
               0.15, 0, 1, "cohort"),
    # Read only where there is no table of education or of work
    Definition("education_midpoint", "", "cohort in which half pass primary school (inferred)",
               1950, 1700, 3000, "fixed"),
    Definition("work_midpoint", "", "cohort in which about half work (inferred)",
               1955, 1700, 3000, "fixed"),
)
# fmt: on

CATALOGUE = {definition.name: definition for definition in _DEFINITIONS}
