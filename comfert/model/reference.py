"""The model in plain Python, with the single event queue of Ciganda and Todd's appendix B.

This is the version to read. Each mechanism is one short method, under the name that it has in the
manual and in `comfert.model.mechanisms`, and with the number of the paper's equation. One that is
"beyond the paper" does nothing at its parameter's default.

It shares no code with the kernel and has none of its tables or shortcuts: every formula is worked
out when its event happens. From the same seed the two give the same births, and tests hold that.
A woman takes about 7,000 times as long as in a large run of the kernel, so give it tens of women a
cohort. This takes three seconds:

    import comfert
    from comfert.model.reference import Reference

    lives = Reference(comfert.load_model("Spain"), women=20, until=2000, seed=1)
    lives.births()
"""

import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import gammainc

from .specification import Model
from .transitions import education_shares, working_shares

DAY = 1 / 365.25
MONTH = 30 * DAY
# For each level: fewest and most years, the mean for the cohorts of 1910 and 2017, and the sd.
SCHOOLING = [(0, 6, 3, 6, 1), (6, 12, 8, 12, 1), (12, 28, 16, 22, 6)]
# A draw's place in this list is its number.
DRAWS = ["birthday", "level", "schooling", "work", "death", "never", "union", "desired"]
DRAWS += ["intention", "conception", "fecundability", "decline age", "sterile", "union end"]
DRAWS += ["premarital", "premarital age", "rounding", "loss", "insusceptible", "child death"]
DRAWS += ["child age"]


class Birth(NamedTuple):
    date: float
    kind: str  # planned, mistimed or unwanted
    child_death: float  # infinite if the child lives to five


@dataclass(eq=False)
class Woman:
    """Dates are decimal years, and infinite for what never happens."""

    cohort: int
    number: int
    key: int
    born: float = 0
    level: int = 0  # of education
    schooling: int = 0
    works: bool = False
    lifespan: float = 0  # in the model, which she leaves at 51
    fecundability: float = 1  # as a multiple of the mean
    decline_delay: float = 0
    pregnant: bool = False  # as her union begins
    desired: int | None = None  # from her union on, like the next
    norm: float | None = None  # what she adds to it
    separation: float = math.inf
    decisions: int = 0  # since her union or her last birth, like the next two
    hazard_borne: float = 0
    losses: int = 0
    counted: int = 0  # children who count toward her desired size
    fertile_from: float = 0
    births: list[Birth] = field(default_factory=list)

    def draw(self, kind: str, ordinal: int = 0) -> float:
        """A uniform random number that depends only on who she is and what it decides."""
        bits = splitmix(self.key, DRAWS.index(kind) * 4096 + ordinal + 1)
        return (bits >> 11 | 1) / 2**53

    def rank(self, trait: str) -> float:
        """Her draw, moved to the middle of one of 1,024 classes."""
        return (int(self.draw(trait) * 1024) + 0.5) / 1024

    @property
    def pregnancy(self) -> int:
        """The ordinal of the draws for her next one."""
        return 64 * self.losses + len(self.births)


class Reference:
    """Simulate `women` in each cohort of a model to the end of `until`.

    Attributes:
        everyone: every `Woman` who was born, with her history.
        size: of each cohort, by which its women are weighted.
        norms, mean_desired: by year, on 1 January.
    """

    def __init__(self, model: Model, *, women: int, until: int, seed: int) -> None:
        self.model = model
        self.per_cohort = women
        self.key = int(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0])
        self.education_shares = education_shares(model, until)
        self.working_shares = working_shares(model, until)

        self.everyone: list[Woman] = []
        self.living: dict[Woman, bool] = {}  # a set that keeps its order
        self.size: dict[int, float] = {}
        self.births_in: dict[int, float] = defaultdict(float)
        self.norms: dict[int, float] = {}
        self.mean_desired: dict[int, float | None] = {}
        self.norm = model.parameters.number("initial_norm")
        self.union_ages: list[int] = []  # of the latest cohort

        self.queue: list[tuple[Any, ...]] = []
        self.tickets = itertools.count()  # events at one time keep their order
        self.schedule(model.first_cohort, self.new_year)
        while self.queue[0][0] < until + 1:
            self.now, _, event, details = heapq.heappop(self.queue)
            if not details or details[0] in self.living:
                event(*details)

    def births(self) -> pd.DataFrame:
        """A row for each, with the columns of the same names in a simulation's `histories`."""
        rows = [(w.cohort, w.number, *birth) for w in self.everyone for birth in w.births]
        return pd.DataFrame(rows, columns=["cohort", "woman", "birth", "kind", "child_death"])

    def schedule(self, date: float, event: Callable[..., object], *details: object) -> None:
        heapq.heappush(self.queue, (date, next(self.tickets), event, details))

    def p(self, name: str, when: float | None = None) -> float:
        """A parameter's value now, or in the year or for the cohort `when`."""
        return float(self.model.parameters.at(name, int(self.now if when is None else when)))

    # The events of a life.

    def new_year(self) -> None:
        """All that women pass to one another is settled on 1 January. Then a cohort is born."""
        year = int(self.now)
        self.size[year - 1] = self.cohort_size(year - 1)
        self.working = self.mean(lambda w: w.works, 14, 50) or 0
        young = self.mean(lambda w: w.norm, 0, 29)
        if year >= self.p("norm_start_year") and young is not None:
            self.norm = young
        self.norms[year] = self.norm
        self.mean_desired[year] = self.mean(lambda w: w.desired, 20, 50)
        self.set_peers_age_at_union()
        self.death_rates = [self.death_rate(year, age) for age in range(51)]
        for number in range(self.per_cohort):
            self.be_born(Woman(year, number, splitmix(self.key, (year << 32) + number)))
        self.schedule(year + 1, self.new_year)

    def be_born(self, woman: Woman) -> None:
        self.everyone.append(woman)
        self.living[woman] = True
        woman.born = woman.cohort + woman.draw("birthday")
        woman.level = self.education(woman)
        woman.schooling = self.schooling(woman)
        woman.works = self.work(woman)
        woman.lifespan = self.age_at_death(woman)
        self.schedule(woman.born + woman.lifespan, self.living.pop, woman)

        sterile = self.sterility(woman)
        woman.fecundability = 0 if sterile else self.heterogeneous_fecundability(woman)
        woman.decline_delay = self.onset_of_sterility(woman)

        union = math.inf
        if woman.draw("never") >= self.p("never_in_union"):
            rule = self.skewed_age_at_union if self.p("union_earliest_age") else self.age_at_union
            luck = math.exp(self.p("union_spread") * normal(woman.draw("union")))
            age, as_a_peer = rule(woman, self.median_age_at_union(woman), luck)
            self.union_ages.append(int(as_a_peer))
            union = woman.born + max(12, age)
        date = self.date_of_premarital_conception(woman)
        woman.pregnant = date < union and not sterile and self.premarital_conception(woman, date)
        self.schedule(date if woman.pregnant else union, self.form_union, woman)

    def form_union(self, woman: Woman) -> None:
        mean = self.mean_desired_size(woman)
        usual = mean if self.p("desired_spread") else self.desired_size(woman, mean)
        woman.desired = self.level_of_desired_size(woman, usual)
        woman.norm = min(usual, self.p("desired_cap"))
        woman.separation = self.now + self.union_dissolution(woman)
        self.decide(woman)

    def decide(self, woman: Woman) -> None:
        """She tries or not for twelve months, and may conceive in them."""
        wants_more = woman.counted < (woman.desired or 0)
        trying = wants_more and self.is_trying(woman)
        hazard = self.fecundability(woman) * woman.fecundability
        hazard *= self.adolescent_subfecundity(woman)
        hazard *= self.contraception(woman, trying, wants_more)
        wait = self.months_to_conception(woman, hazard)
        conceived = self.now + wait * MONTH
        woman.pregnant = False
        if wait >= 12:
            woman.decisions += 1
            self.schedule(self.now + 12 * MONTH, self.decide, woman)
        elif conceived >= woman.separation:
            return
        elif self.foetal_loss(woman, conceived):  # she goes on under the same decision
            woman.losses += 1
            woman.hazard_borne = 0
            woman.fertile_from = conceived + 4 * MONTH
            self.decide(woman)
        else:
            kind = "planned" if trying else "mistimed" if wants_more else "unwanted"
            self.schedule(conceived + 270 * DAY, self.give_birth, woman, kind)

    def months_to_conception(self, woman: Woman, hazard: float) -> float:
        """The wait is exponential, so what is left of her draw after a year is as good as new."""
        left = -math.log(woman.draw("conception", woman.pregnancy)) - woman.hazard_borne
        insusceptible = min(max(woman.fertile_from - self.now, 0) / MONTH, 12)
        woman.hazard_borne += (12 - insusceptible) * hazard
        if woman.pregnant:
            return 0
        return insusceptible + left / hazard if hazard else math.inf

    def give_birth(self, woman: Woman, kind: str) -> None:
        order = len(woman.births) + 1
        woman.births.append(Birth(self.now, kind, self.date_of_child_death(woman, order)))
        self.births_in[int(self.now)] += self.size[woman.cohort] / self.per_cohort
        woman.decisions = woman.losses = 0
        woman.hazard_borne = 0
        if not self.replacement(woman, order):
            woman.counted += 1
        woman.fertile_from = self.now + self.postpartum_insusceptibility(woman, order) * MONTH
        self.schedule(self.now + 6 * MONTH, self.decide, woman)

    # The population.

    def cohort_size(self, cohort: int) -> float:
        """Sixteen cohorts of founders, who then taper off; and the year's daughters."""
        founders = min(1, max(0, 1 - (cohort - self.model.first_cohort - 15) / 36))
        return founders + 0.485 * self.births_in[cohort]

    def mean(
        self, value: Callable[[Woman], float | None], youngest: int, oldest: int
    ) -> float | None:
        """The weighted mean of `value` over the living women of these ages who have one."""
        women = [w for w in self.living if youngest <= self.now - w.born < oldest + 1]
        pairs = [(self.size[w.cohort], own) for w in women if (own := value(w)) is not None]
        return sum(w * v for w, v in pairs) / sum(w for w, _ in pairs) if pairs else None

    def death_rate(self, cohort: int, age: int) -> float:
        """Log-linear between the years of the table."""
        if self.model.mortality is None:
            return 0
        table = self.model.mortality.table
        start, width, year, rate = (table[c].to_numpy() for c in ("age", "width", "year", "rate"))
        rows = (start <= age) & (age < start + width)
        when = cohort + age + 0.5 if self.model.mortality.by == "period" else cohort
        return math.exp(np.interp(when, year[rows], np.log(rate[rows].clip(1e-6))))

    # Background.

    def education(self, woman: Woman) -> int:
        """Low, middle or high, from her cohort's shares."""
        low, middle, _ = self.education_shares[woman.cohort - self.model.first_cohort]
        return 0 if woman.draw("level") <= low else 1 if woman.draw("level") <= low + middle else 2

    def schooling(self, woman: Woman) -> int:
        """Years of school: a truncated normal, rounded."""
        fewest, most, early, late, sd = SCHOOLING[woman.level]
        years = NormalDist(float(np.interp(woman.cohort, (1910, 2017), (early, late))), sd)
        below, above = years.cdf(fewest), years.cdf(most)
        return round(years.inv_cdf(below + woman.draw("schooling") * (above - below)))

    def work(self, woman: Woman) -> bool:
        """For life, from the share for her cohort and level."""
        share = self.working_shares[woman.cohort - self.model.first_cohort, woman.level]
        return bool(woman.draw("work") < share)

    def age_at_death(self, woman: Woman) -> float:
        """At most 51, when her history closes."""
        hazard_left = -math.log(woman.draw("death"))
        for age, rate in enumerate(self.death_rates):
            if hazard_left < rate:
                return age + hazard_left / rate
            hazard_left -= rate
        return 51

    # Unions.

    def set_peers_age_at_union(self) -> None:
        """It falls until the turning cohort, and is then the mean of the cohort before."""
        first, turn = self.model.first_cohort, self.p("union_turning_cohort")
        if self.now < turn or self.now == first:
            ages = self.p("union_age_first"), self.p("union_age_lowest")
            self.peers = float(np.interp(self.now, (first, max(turn - 1, first + 1)), ages))
        elif self.union_ages:
            self.peers = sum(self.union_ages) / len(self.union_ages)
        self.union_ages = []

    def median_age_at_union(self, woman: Woman) -> float:
        """Equation 7: between her peers' age and the one that her schooling sets."""
        p = self.p
        own = max(p("union_age_lowest"), 6 + woman.schooling + p("union_delay"))
        weight = p("union_own_weight") if woman.cohort >= p("union_turning_cohort") else 0
        return (1 - weight) * self.peers + weight * own

    def age_at_union(self, woman: Woman, median: float, luck: float) -> tuple[float, float]:
        """Log-normal. Second is the age with which she counts among the next cohort's peers."""
        age = min(median * luck, 120)
        return age * self.p("union_age_factor"), age

    def skewed_age_at_union(self, woman: Woman, median: float, luck: float) -> tuple[float, float]:
        """Beyond the paper: her wait from the earliest age is log-normal, and her median counts."""
        earliest = self.p("union_earliest_age")
        wait = max(median * self.p("union_age_factor") - earliest, 0) * luck
        return earliest + wait, median + woman.draw("birthday")

    def date_of_premarital_conception(self, woman: Woman) -> float:
        """Beyond the paper: when she may conceive, if she is still single then."""
        luck = math.exp(0.42 * normal(woman.rank("premarital age")))
        return woman.born + 12 + (self.p("premarital_age") - 12) * luck

    def premarital_conception(self, woman: Woman, date: float) -> bool:
        """Beyond the paper: whether she does, which begins her union."""
        chance = self.p("premarital_share", date) * math.exp(-0.12 * (woman.schooling - 9))
        chance *= self.propensity(woman, date)
        most = self.p("peak_fecundability", date) * 12 * (date - woman.born - 12)
        return woman.draw("premarital") < min(chance, most)

    def union_dissolution(self, woman: Woman) -> float:
        """Beyond the paper: the years that her union lasts."""
        rate = self.p("union_end_rate", woman.cohort)
        return -math.log(1 - woman.rank("union end")) / rate if rate else math.inf

    # Desired family size.

    def mean_desired_size(self, woman: Woman) -> float:
        """Equation 1: work draws it below the norm, and its absence above."""
        above = self.p("norm_steepness") * (self.norm - self.p("norm_threshold"))
        if woman.works:
            effect = -(1 - self.working) * logistic(above)
        else:
            effect = self.working * logistic(-above)
        return self.norm * (1 + self.p("desired_work_effect") * effect)

    def desired_size(self, woman: Woman, mean: float) -> int:
        """A gamma variate with that mean, truncated and rounded."""
        chances = gamma_chances(mean, self.p("desired_scale"), int(self.p("desired_cap")))
        return sum(woman.draw("desired") > chance for chance in chances)

    def spread_of_desired_size(self, woman: Woman) -> float:
        """Beyond the paper: her own wish as a multiple of her mean, in place of that gamma."""
        return gamma_ratio(self.p("desired_spread"), woman.rank("desired"))

    def level_of_desired_size(self, woman: Woman, usual: float) -> int:
        """Beyond the paper: the year and her schooling scale her wish, but not the norm."""
        p = self.p
        by_schooling = math.exp(-p("desired_schooling_effect") * (woman.schooling - 9))
        wish = usual * p("desired_factor") * by_schooling
        if p("desired_spread"):
            wish = wish * self.spread_of_desired_size(woman) + 0.5
        else:
            wish += woman.draw("rounding")
        return int(min(wish, p("desired_cap")))

    # Intention.

    def is_trying(self, woman: Woman) -> bool:
        """Her decision, if she wants another child."""
        chance = self.first_births(woman, self.intention(woman)) * self.end_of_intention(woman)
        chance *= self.propensity(woman, self.now)
        return woman.draw("intention", 64 * len(woman.births) + woman.decisions) < chance

    def intention(self, woman: Woman) -> float:
        """Equations 2 and 3: work lowers it, unless she is well schooled, and so does a birth."""
        p = self.p
        lifted = p("education_steepness") * (woman.schooling - p("education_threshold"))
        penalty = p("work_penalty") * logistic(-lifted) if woman.works else 0
        chance = min(1, (p("baseline_intention") - penalty) * p("intention_factor"))
        since_birth = self.now - woman.births[-1].date if woman.births else math.inf
        return chance * (1 - math.exp(-p("intention_recovery") * since_birth))

    def first_births(self, woman: Woman, chance: float) -> float:
        """Beyond the paper: the chance of trying for a first child has a factor of its own."""
        if woman.births:
            return chance
        return 0 if woman.pregnant else min(1, chance * self.p("first_birth_factor"))

    def end_of_intention(self, woman: Woman) -> float:
        """Beyond the paper: the share of that chance that is left at her age."""
        end = self.p("intention_end_age")
        return logistic((end - self.mid_age(woman, self.now)) / 2.5) if end < 100 else 1

    def propensity(self, woman: Woman, date: float) -> float:
        """Beyond the paper: where lives follow a forecast, it scales each chance of a pregnancy."""
        table = self.model.propensities
        if table is None:
            return 1
        year = min(int(date) - self.model.first_cohort, len(table) - 1)
        return float(table[year, min(int(date - woman.born), 51)])

    # Fecundability.

    def fecundability(self, woman: Woman) -> float:
        """Equation 4: the monthly hazard of conception, which falls with age."""
        past = self.now - woman.born - self.p("fecundity_decline_age") - woman.decline_delay
        return self.p("peak_fecundability") * logistic(-self.p("fecundity_decline_speed") * past)

    def heterogeneous_fecundability(self, woman: Woman) -> float:
        """Beyond the paper: hers as a multiple of the mean, for life."""
        return gamma_ratio(self.p("fecundability_spread"), woman.rank("fecundability"))

    def sterility(self, woman: Woman) -> bool:
        """Beyond the paper: whether she can never conceive."""
        return woman.draw("sterile") < self.p("sterile_share")

    def onset_of_sterility(self, woman: Woman) -> float:
        """Beyond the paper: the years by which hers declines later than the median woman's."""
        return self.p("decline_age_spread") * math.log(-math.log2(1 - woman.rank("decline age")))

    def adolescent_subfecundity(self, woman: Woman) -> float:
        """Beyond the paper: the share of it that she has attained."""
        rise = self.p("fecundity_rise_age")
        return logistic((self.mid_age(woman, self.now) - rise) / 1.2) if rise else 1

    # Contraception.

    def contraception(self, woman: Woman, trying: bool, wants_more: bool) -> float:
        """Equations 5 and 6: the share of her fecundability that is left."""
        if trying:
            return 1
        p, y = self.p, woman.schooling
        since_adoption = int(self.now) - (p("contraception_year") - (y + 1))
        early = p("risk_before_contraception") / (y + 1) ** p("contraception_education_effect")
        risk = early * logistic(-p("contraception_speed") * since_adoption) + p("residual_risk")
        risk = min(risk, 1) * (1 if wants_more else p("stopping_risk"))
        return min(risk * self.propensity(woman, self.now), 1)

    # Pregnancy.

    def foetal_loss(self, woman: Woman, conceived: float) -> bool:
        """Beyond the paper: whether she miscarries, by the chances of Magnus et al. (2019)."""
        chances = [0.11, 0.10, 0.11, 0.17, 0.33, 0.57]
        usual = np.interp(self.mid_age(woman, conceived), np.arange(22.5, 50, 5), chances)
        return bool(woman.draw("loss", woman.pregnancy) < self.p("foetal_loss", conceived) * usual)

    def child_mortality(self, woman: Woman, order: int) -> bool:
        """Beyond the paper: whether the child will die before five."""
        return woman.draw("child death", order) < self.p("child_mortality")

    def date_of_child_death(self, woman: Woman, order: int) -> float:
        """Beyond the paper: most deaths come in the first year."""
        if not self.child_mortality(woman, order):
            return math.inf
        return self.now + 5 * woman.draw("child age", order) ** 3

    def replacement(self, woman: Woman, order: int) -> bool:
        """Beyond the paper: whether it will die, and not count toward her desired size."""
        chance = self.p("child_mortality") * self.p("child_replacement")
        return woman.draw("child death", order) < chance

    def postpartum_insusceptibility(self, woman: Woman, order: int) -> float:
        """Six months and, beyond the paper, a uniform further time: half if the child dies."""
        further = 2 * (self.p("insusceptible_months") - 6) * woman.draw("insusceptible", order)
        return 6 + (further / 2 if self.child_mortality(woman, order) else further)

    @staticmethod
    def mid_age(woman: Woman, date: float) -> float:
        """The middle of her year of age."""
        return int(date - woman.born) + 0.5


def splitmix(state: int, steps: int) -> int:
    """The value of the generator SplitMix64, so many steps on."""
    bits = (state + steps * 0x9E3779B97F4A7C15) % 2**64
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB % 2**64
    return bits ^ bits >> 31


def logistic(x: float) -> float:
    return 1 / (1 + math.exp(min(-x, 700)))


def normal(share: float) -> float:
    """The standard normal value with this share of the distribution below it."""
    return NormalDist().inv_cdf(share)


def gamma_ratio(spread: float, share: float) -> float:
    """Wilson and Hilferty's form of a gamma variate with a mean of 1."""
    return max(1 - spread**2 / 9 + spread / 3 * normal(share), 0) ** 3


@cache
def gamma_chances(mean: float, scale: float, cap: int) -> list[float]:
    """Cumulative chances of a rounded gamma, truncated at the cap, with this truncated mean."""
    top = cap / scale

    def excess(shape: float) -> float:
        return float(shape * scale * gammainc(shape + 1, top) / gammainc(shape, top) - mean)

    shape = 1 if excess(1) > 0 else 30 if excess(30) < 0 else brentq(excess, 1, 30)
    return [gammainc(shape, (d + 0.5) / scale) / gammainc(shape, top) for d in range(cap)]
