"""Contraceptive use: the method that a woman uses when she is not trying, or her unmet need.

It takes the place of `contraception`, whose curve of adoption is now her chance of using a modern
method, and whose risks are those that she runs with one and with none.
"""

import numpy as np
from scipy.special import expit

from calibration.kernels import compiled

from .. import constants as k
from ..constants import LONG_ACTING, NO_METHOD, PERMANENT, SHORT_ACTING, TRADITIONAL, Array
from ..draws import has, pick, pregnancy_ordinal, uniform
from .declaration import USE, Declaration, Parameter, Paths, Prior, Record

METHOD = 21
SPELL_START = 22
STERILISATION = 23
WANTED_THEN = 24

SINGLE, WANTS_MORE, TRYING, INFECUND = 1, 2, 4, 8  # the flags of her state at a decision

SPELL_YEARS = 4  # for so long she keeps her rank among users
LOW_RISK_USE = 0.35  # multiplies the odds of use, while she is insusceptible or infecund
# Failures in a year of use, against the 3.9% of pills, injectables and condoms. They are pooled
# from the DHS Program's rates of discontinuation.
TRADITIONAL_FAILURE, LONG_ACTING_FAILURE, PERMANENT_FAILURE = 3.2, 0.29, 0.015
INFECUND_DECLINE = 9.0  # she has a tenth of her fecundability left
INFECUND_YEARS = 5  # in a union without a birth, as the DHS has it

# fmt: off
PARAMETERS = (
    Parameter(USE, "", "chance of using a modern method once they have spread; 0 simulates no use",
              0, 0, 0.999, "fixed", switch=True, held=0.85),
    Parameter("use_factor", "", "multiplies the odds of using a modern method",
              1, 0, 1000, "year", (0.3, 3.0), prior=Prior(1, 0.45, "log", 0.35, 10), needs=USE),
    Parameter("stopping_use_odds", "", "multiplies them for a woman who wants no more children",
              1, 0, 100, "year", (1.0, 4.0), prior=Prior(1.8, 0.25), needs=USE),
    Parameter("single_use_odds", "", "multiplies them for a woman who is not in a union",
              1, 0, 100, "year", (0.5, 4.0), prior=Prior(1.5, 0.5), needs=USE),
    Parameter("traditional_chance", "", "chance of using a traditional method, if no modern one",
              0, 0, 1, "year", (0.0, 0.7), prior=Prior(0.2, 0.45, "logit", 0.25, 20), needs=USE),
    Parameter("long_acting_chance", "", "chance that a reversible modern method is long-acting",
              0, 0, 1, "year", (0.05, 0.7), prior=Prior(0.25, 0.7, "logit"), needs=USE),
    Parameter("permanent_chance", "", "chance that a user who wants no more is sterilised",
              0, 0, 1, "year", (0.02, 0.7), prior=Prior(0.18, 0.8, "logit"), needs=USE),
    Parameter("wanting_soon", "", "share of waiting non-users who want a child within two years",
              0, 0, 1, "year", (0.1, 0.8), prior=Prior(0.4, 0.7, "logit", 0.3, 30), needs=USE),
    Parameter("too_soon", "", "share of those who try who conceive sooner than they wished",
              0, 0, 1, "year", (0.0, 0.4), prior=Prior(0.08, 1, "logit"), needs=USE,
              high_fertility_prior=Prior(0.03, 0.8, "logit")),
    Parameter("risk_age_effect", "", "fall in the log of the risk of an accident, a year of age",
              0, -0.3, 0.3, "year", (0.0, 0.08), prior=Prior(0.02, 0.025, "linear", 0.012, 30),
              needs=USE),
)
# fmt: on
COLUMNS: dict[str, type[np.generic]] = {
    "spell_start": np.int64,  # the years of her first spell that had gone at her birth
    **dict.fromkeys(["earlier_rank", "later_rank", "sterilisation_rank"], np.float64),
    "method": np.int64,  # until her next decision
    "state": np.int64,  # likewise
    "has_used": np.int64,  # 0 if she never has
    "no_birth_since": np.float64,  # her latest birth, or her union if that came later
    "pregnant_until": np.float64,
    "kind": np.int64,  # of her latest pregnancy
}


def _tables(path: Paths) -> dict[str, Array]:
    since_adoption = path("year") - path("contraception_year") + k.YEARS_OF_SCHOOL + 1
    adopted = path(USE) * expit(path("contraception_speed") * since_adoption)
    by_schooling = np.exp(-path("contraception_education_effect") * np.log1p(k.YEARS_OF_SCHOOL))
    by_age = np.exp(-path("risk_age_effect") * k.PAST_USUAL_AGE)
    return {
        "risk_by_age": by_age * path("propensity"),
        "use_odds": adopted / (1 - adopted) * path("use_factor"),  # [schooling], like the next
        "unprotected_risk": path("risk_before_contraception") * by_schooling,
    }


MECHANISM = Declaration(
    PARAMETERS, (METHOD, SPELL_START, STERILISATION, WANTED_THEN), tables=_tables, columns=COLUMNS
)


@compiled
def chance_of_use(now: Record, odds: float, state: int, low_risk: bool) -> float:
    """Of a modern method, for a woman who is not trying, from the `odds` of her schooling."""
    odds *= pick(has(state, WANTS_MORE), 1.0, now.stopping_use_odds)
    odds *= pick(has(state, SINGLE), now.single_use_odds, 1.0) * pick(low_risk, LOW_RISK_USE, 1.0)
    return odds / (1 + odds)


@compiled
def draw_rank(lives: Record, her: int, spell: int) -> None:
    """For the spell after this one, so that she has both ranks that its years can need."""
    lives.earlier_rank[her] = lives.later_rank[her]
    lives.later_rank[her] = uniform(lives.key[her], METHOD, spell + 1)


@compiled
def rank_among_users(lives: Record, her: int, years: int) -> float:
    """A draw that she keeps for a spell of some calendar years; so many `years` after `draw_rank`.

    So users tend to stay users, and a rise in use adds women without moving the rest.
    """
    is_later = years + lives.spell_start[her] >= SPELL_YEARS
    return float(pick(is_later, lives.later_rank[her], lives.earlier_rank[her]))


@compiled
def contraceptive_method(
    now: Record, lives: Record, her: int, rank: float, modern: float, state: int, low_risk: bool
) -> int:
    """Of a woman who is not trying. She may be sterilised if in a union and wanting no more."""
    permanent = pick(has(state, WANTS_MORE | SINGLE), 0.0, modern * now.permanent_chance)
    sterilised = (lives.method[her] == PERMANENT) | (lives.sterilisation_rank[her] < permanent)
    draw = rank * (1 - permanent)
    reversible = modern - permanent
    traditional = (1 - modern) * now.traditional_chance * pick(low_risk, LOW_RISK_USE, 1.0)
    method = pick(draw < reversible + traditional, TRADITIONAL, NO_METHOD)
    method = pick(draw < reversible, SHORT_ACTING, method)
    method = pick(draw < reversible * now.long_acting_chance, LONG_ACTING, method)
    return pick(sterilised, PERMANENT, method)


@compiled
def method_failure(now: Record, method: int, unprotected: float, state: int) -> float:
    """The share of her fecundability that her method leaves, or that she keeps without one."""
    failure = pick(method == TRADITIONAL, TRADITIONAL_FAILURE, 1.0)
    failure = pick(method == LONG_ACTING, LONG_ACTING_FAILURE, failure)
    failure = pick(method == PERMANENT, PERMANENT_FAILURE, failure)
    risk = pick(method == NO_METHOD, unprotected, min(now.residual_risk * failure, unprotected))
    return float(risk * pick(has(state, WANTS_MORE), 1.0, now.stopping_risk))


@compiled
def is_infecund(decline: float, fecundability: float) -> bool:
    """Whether she would tell a survey that she cannot conceive."""
    return (decline > INFECUND_DECLINE) | (fecundability == 0)


@compiled
def survey_status(lives: Record, her: int, date: float, single: bool) -> int:
    """Her group and her status in one number, by the DHS's revised definition of unmet need.

    While she is pregnant or insusceptible, her need goes by whether that pregnancy was intended.
    Otherwise she has none if she is trying or infecund, or has been five years in a union with no
    birth and never a method. Some of the `WAITING` have none either: they want a child soon.
    """
    method = pick(date < lives.pregnant_until[her], NO_METHOD, lives.method[her])
    kind, wants_more = lives.kind[her], has(lives.state[her], WANTS_MORE)
    no_births = (date - lives.no_birth_since[her] >= INFECUND_YEARS) & (lives.has_used[her] == 0)
    no_need = has(lives.state[her], TRYING | INFECUND) | no_births
    status = pick(no_need, NO_METHOD, pick(wants_more, k.WAITING, k.UNMET_NEED))
    by_pregnancy = (date < lives.fertile_from[her]) & (method == NO_METHOD)
    status = pick(by_pregnancy, pick(kind == k.PLANNED, NO_METHOD, k.UNMET_NEED), status)
    spacing = (by_pregnancy & (kind != k.UNWANTED)) | ((not by_pregnancy) & wants_more)
    group = pick(single, k.SINGLE, pick(spacing, k.SPACING, k.STOPPING))
    return group * k.STATUSES + pick(method == NO_METHOD, status, method)


@compiled
def planning_status(now: Record, couple: Record, lives: Record, her: int) -> int:
    """Of a conception, as she would report it.

    It is planned for most who were trying, and for those with no method who wanted a child soon.
    """
    draw = uniform(couple.key, WANTED_THEN, pregnancy_ordinal(couple.parity, couple.losses))
    welcome = pick(has(lives.state[her], TRYING), 1 - now.too_soon, now.wanting_soon)
    planned = (lives.method[her] == NO_METHOD) & (draw < welcome)
    wanted = pick(planned, k.PLANNED, k.MISTIMED)
    return pick(has(lives.state[her], WANTS_MORE), wanted, k.UNWANTED)
