"""The model in plain Python, with the single event queue of Ciganda and Todd's appendix B.

This is the version to read. Each mechanism is one short method, under the name that it has in the
manual and in `comfert.model.mechanisms`, and with the number of the paper's equation. One that is
"beyond the paper" does nothing at its parameter's default, and one "with use" acts only where
`use_ceiling` turns contraceptive use on.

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
DRAWS += ["child age", "method", "spell start", "sterilisation", "wanted then", "abortion", "sex"]
# Of each method, against a short-acting one.
FAILURES = {"traditional": 3.2, "short-acting": 1, "long-acting": 0.29, "permanent": 0.015}


class Birth(NamedTuple):
    date: float
    kind: str  # planned, mistimed or unwanted
    child_death: float  # infinite if the child lives to five
    sex: str = ""


class Decision(NamedTuple):
    """With contraceptive use: how she stands from one decision, or a birth, until the next."""

    single: bool = True
    wants_more: bool = True
    trying: bool = False
    infecund: bool = False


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
    union: float = math.inf
    desired: int | None = None  # from her union on, like the next; with use, from age 12
    norm: float | None = None  # what she adds to it
    wish: tuple[float, float, float] = (0, 0, 0)  # her own, its first level, and its rounding
    separation: float = math.inf
    decisions: int = 0  # since her union or her last birth, like the next two
    hazard_borne: float = 0
    losses: int = 0
    counted: int = 0  # children who count toward her desired size
    daughters: int = 0  # among those
    fertile_from: float = 0
    births: list[Birth] = field(default_factory=list)
    # The rest are for contraceptive use.
    decision: Decision = field(default_factory=Decision)
    method: str = ""
    has_used: bool = False
    kind: str = "planned"  # of her latest pregnancy
    pregnant_until: float = 0
    miscarriages: list[float] = field(default_factory=list)  # their conceptions, like the next
    abortions: list[float] = field(default_factory=list)
    statuses: dict[int, tuple[str, str]] = field(default_factory=dict)  # at each year's end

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
        self.with_use = bool(model.parameters["use_ceiling"])
        usual = {} if model.usual_pace is None else {"union_pace": model.usual_pace}
        self.paces = model.parameters, model.parameters.replace(usual)  # as changed, and as usual
        self.effects = model.all_effects()
        self.key = int(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0])
        self.education_shares = education_shares(model, until)
        self.working_shares = working_shares(model, until)

        self.everyone: list[Woman] = []
        self.living: dict[Woman, bool] = {}  # a set that keeps its order
        self.size: dict[int, float] = {}
        self.births_in: dict[int, float] = defaultdict(float)
        self.paid_in: dict[int, float] = defaultdict(float)  # for those births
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
        return pd.DataFrame(rows, columns=["cohort", "woman", "birth", *Birth._fields[1:]])

    def schedule(self, date: float, event: Callable[..., object], *details: object) -> None:
        heapq.heappush(self.queue, (date, next(self.tickets), event, details))

    def p(self, name: str, when: float | None = None) -> float:
        """A parameter's value now, or in the year or for the cohort `when`."""
        return float(self.model.parameters.at(name, int(self.now if when is None else when)))

    def effect(self, outcome: str, woman: Woman, age: int | None = None) -> float:
        """What a scenario and the user's mechanisms multiply an outcome by, or pay for a birth."""
        age = int(self.now - woman.born) if age is None else age
        children = len(woman.births), woman.counted - woman.daughters, woman.daughters
        state = [int(self.now) - self.model.first_cohort, max(age - 12, 0), *children]
        state += [woman.level, woman.schooling, int(woman.works)]

        def hers(table: Any) -> float:
            return float(table[tuple(np.minimum(state, np.array(table.shape) - 1))])

        own = [(hers(base), hers(power)) for name, base, power in self.effects if name == outcome]
        if outcome == "payment":
            return sum(base * power for base, power in own)
        return math.prod(base**power for base, power in own)

    # The events of a life.

    def new_year(self) -> None:
        """All that women pass to one another is settled on 1 January. Then a cohort is born."""
        year = int(self.now)
        self.size[year - 1] = self.cohort_size(year - 1)
        self.working = self.mean(lambda w: w.works, 14, 50) or 0
        young = self.mean(lambda w: w.norm if w.union < year else None, 0, 29)
        if year >= self.p("norm_start_year") and young is not None:
            self.norm = young
        self.norms[year] = self.norm
        self.mean_desired[year] = self.mean(lambda w: w.desired if w.union < year else None, 20, 50)
        if self.with_use:
            for woman in self.living:
                self.turn_of_the_year(woman)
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

        stays_single = True
        if woman.draw("never") >= self.p("never_in_union"):
            rule = self.skewed_age_at_union if self.p("union_earliest_age") else self.age_at_union
            luck = math.exp(self.p("union_spread") * normal(woman.draw("union")))
            age, as_a_peer = rule(woman, self.median_age_at_union(woman), luck)
            self.union_ages.append(int(as_a_peer))
            union, usual = (self.date_of_union(woman, max(age - 12, 0), x) for x in self.paces)
            stays_single = usual >= woman.born + woman.lifespan
            woman.union = union if union < woman.born + woman.lifespan else math.inf
        date = self.date_of_premarital_conception(woman)
        if self.with_use:
            alone = stays_single and self.never_partnered(woman)
            woman.fertile_from = woman.union if alone or woman.union < int(date) + 1 else date
            self.schedule(woman.fertile_from, self.decide_with_use, woman)
        else:
            may = date < woman.union and not sterile
            woman.pregnant = may and self.premarital_conception(woman, date)
            woman.union = date if woman.pregnant else woman.union
            self.schedule(woman.union, self.form_union, woman)
        woman.separation = woman.union + self.union_dissolution(woman)

    def form_union(self, woman: Woman) -> None:
        self.form_wish(woman)
        self.decide(woman)

    def form_wish(self, woman: Woman) -> None:
        mean = self.mean_desired_size(woman)
        usual = mean if self.p("desired_spread") else self.desired_size(woman, mean)
        woman.desired = self.level_of_desired_size(woman, usual)
        woman.norm = min(usual, self.p("desired_cap"))

    def decide(self, woman: Woman) -> None:
        """She tries or not for twelve months, and may conceive in them."""
        wants_more = woman.counted < self.affected_wish(woman)
        trying = wants_more and self.is_trying(woman)
        hazard = self.fecundability(woman) * woman.fecundability
        hazard *= self.adolescent_subfecundity(woman) * self.effect("fecundability", woman)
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
        sex = "female" if self.is_a_girl(woman, order) else "male"
        weight = self.size[woman.cohort] / self.per_cohort
        self.births_in[int(self.now)] += weight
        self.paid_in[int(self.now)] += weight * self.effect("payment", woman)
        woman.births.append(Birth(self.now, kind, self.date_of_child_death(woman, order), sex))
        woman.decisions = woman.losses = 0
        woman.hazard_borne = 0
        if not self.replacement(woman, order):
            woman.counted += 1
            woman.daughters += sex == "female"
        woman.fertile_from = self.now + self.postpartum_insusceptibility(woman, order) * MONTH
        if self.with_use:  # she may take up a method at once
            woman.desired = self.revised_wish(woman)
            woman.decision = self.standing(woman)
            self.choose_method(woman, low_risk=True)
        decide = self.decide_with_use if self.with_use else self.decide
        self.schedule(self.now + 6 * MONTH, decide, woman)

    # The events of a life with contraceptive use, which is followed in a union or not.

    def turn_of_the_year(self, woman: Woman) -> None:
        """She answers the old year's survey, and wishes anew from the year in which she is 12."""
        if self.now == woman.cohort + 12:
            self.form_wish(woman)
        elif self.now > woman.cohort + 12:
            woman.statuses[int(self.now) - 1] = self.survey_status(woman)
            woman.desired = self.revised_wish(woman)

    def decide_with_use(self, woman: Woman) -> None:
        """Once a year she tries, or else uses a method or none. A union's year has its own day."""
        single, wants_more, *_ = self.standing(woman)
        trying = wants_more and not single and self.is_trying(woman)
        woman.decision = Decision(single, wants_more, trying, self.is_infecund(woman))
        woman.decisions += not single
        self.choose_method(woman, woman.decision.infecund or woman.fertile_from > self.now + 0.5)

        left = (
            1 if trying else min(self.method_failure(woman) * self.propensity(woman, self.now), 1)
        )
        hazard = self.fecundability(woman) * woman.fecundability / MONTH
        hazard *= self.adolescent_subfecundity(woman) * self.exposure(woman) * left
        hazard *= self.effect("fecundability", woman)
        marries = int(self.now) + 1 <= woman.union < int(self.now) + 2
        self.run_risk(woman, hazard, woman.union if marries else self.now + 1)

    def standing(self, woman: Woman) -> Decision:
        wants_more = woman.counted < (woman.desired or 0) and woman.method != "permanent"
        return Decision(not woman.union <= self.now < woman.separation, wants_more)

    def choose_method(self, woman: Woman, low_risk: bool) -> None:
        woman.method = "" if woman.decision.trying else self.contraceptive_method(woman, low_risk)
        woman.has_used |= bool(woman.method)

    def run_risk(self, woman: Woman, hazard: float, next_decision: float) -> None:
        start = max(self.now, woman.fertile_from)
        left = -math.log(woman.draw("conception", woman.pregnancy)) - woman.hazard_borne
        borne = hazard * max(next_decision - start, 0)
        if left < borne:
            self.schedule(start + left / hazard, self.conceive, woman, hazard, next_decision)
        else:
            woman.hazard_borne += borne
            self.schedule(next_decision, self.decide_with_use, woman)

    def conceive(self, woman: Woman, hazard: float, next_decision: float) -> None:
        """After a miscarriage or an abortion, she goes on under the same decision."""
        woman.kind = self.planning_status(woman)
        lost = self.foetal_loss(woman, self.now)
        if lost or (woman.kind != "planned" and self.induced_abortion(woman)):
            (woman.miscarriages if lost else woman.abortions).append(self.now)
            woman.losses += 1
            woman.hazard_borne = 0
            woman.pregnant_until = woman.fertile_from = self.now + 4 * MONTH
            self.run_risk(woman, hazard, next_decision)
        else:
            woman.pregnant_until = woman.fertile_from = self.now + 270 * DAY
            self.schedule(woman.pregnant_until, self.give_birth, woman, woman.kind)

    # The population.

    def cohort_size(self, cohort: int) -> float:
        """Sixteen cohorts of founders, who then taper off; and the year's daughters."""
        founders = min(1, max(0, 1 - (cohort - self.model.first_cohort - 15) / 36))
        return founders + self.daughters(cohort) * self.births_in[cohort]

    def daughters(self, year: float) -> float:
        """Their share of births."""
        ratio = self.p("sex_ratio_at_birth", year)
        return 1 / (1 + ratio) if ratio else 0.485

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
        if self.p("school_grades"):
            return self.school_grades(woman)
        fewest, most, early, late, sd = SCHOOLING[woman.level]
        years = NormalDist(float(np.interp(woman.cohort, (1910, 2017), (early, late))), sd)
        below, above = years.cdf(fewest), years.cdf(most)
        return round(years.inv_cdf(below + woman.draw("schooling") * (above - below)))

    def school_grades(self, woman: Woman) -> int:
        """Beyond the paper: the more of her cohort are at the low level, the sooner each leaves."""
        low = self.education_shares[woman.cohort - self.model.first_cohort, 0]
        none, finish, upper = 0.12 + 0.8 * low**5, 0.85 - 0.55 * low**2, 0.72 - 0.32 * low
        dropping_out = dict.fromkeys(range(1, 6), (1 - none) * (1 - finish) / 5)
        primary = {0: none, **dropping_out, 6: (1 - none) * finish}
        shares = (primary, {9: 1 - upper, 12: upper}, {14: 0.3, 16: 0.5, 18: 0.2})[woman.level]
        below = itertools.accumulate(shares.values())
        return list(shares)[sum(woman.draw("schooling") > share for share in below)]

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

    def date_of_union(self, woman: Woman, wait: float, paces: Any) -> float:
        """Beyond the paper: her wait from age 12 runs down at each year's pace."""
        date = woman.born + 12
        while date < woman.born + 51:
            pace, rest_of_year = float(paces.at("union_pace", int(date))), int(date) + 1 - date
            if wait < pace * rest_of_year:
                return date + wait / pace
            date, wait = int(date) + 1, wait - pace * rest_of_year
        return math.inf

    def never_partnered(self, woman: Woman) -> bool:
        """With use: whether one who would form no union at the usual pace has no partner."""
        return woman.draw("premarital") < self.p("never_partnered")

    def exposure(self, woman: Woman) -> float:
        """With use: a single woman has a partner for part of her time, and less risk."""
        return self.p("premarital_share") * self.p("single_risk") if woman.decision.single else 1

    def date_of_premarital_conception(self, woman: Woman) -> float:
        """Beyond the paper: when she may conceive, if still single. With use, from then on."""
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
        if self.p("desired_spread"):
            woman.wish = usual * self.spread_of_desired_size(woman), self.desired_level(woman), 0.5
        else:
            woman.wish = usual, self.desired_level(woman), woman.draw("rounding")
        return self.revised_wish(woman)

    def desired_level(self, woman: Woman) -> float:
        by_schooling = math.exp(-self.p("desired_schooling_effect") * (woman.schooling - 9))
        return self.p("desired_factor") * by_schooling

    def revised_wish(self, woman: Woman) -> int:
        """With use: her wish follows a share of each later change in that level."""
        wish, first, rounding = woman.wish
        level = first + self.p("wish_revision") * (self.desired_level(woman) - first)
        if self.with_use:  # it holds for the year, and so goes by her age on 1 January
            wish *= self.effect("wish", woman, int(self.now) - woman.cohort - 1)
        return int(min(wish * level + rounding, self.p("desired_cap")))

    def affected_wish(self, woman: Woman) -> int:
        """Without use: what she wants at a decision, which only an effect can move."""
        wish, level, rounding = woman.wish
        return int(min(wish * self.effect("wish", woman) * level + rounding, self.p("desired_cap")))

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
        chance = (p("baseline_intention") - penalty) * p("intention_factor")
        chance = min(1, chance * self.effect("intention", woman))
        since_birth = (6 + 12 * woman.decisions) * MONTH if woman.births else math.inf
        return chance * (1 - math.exp(-p("intention_recovery") * since_birth))

    def first_births(self, woman: Woman, chance: float) -> float:
        """Beyond the paper: the chance of trying for a first child has a factor of its own."""
        if woman.births:
            return chance
        return 0 if woman.pregnant else min(1, chance * self.p("first_birth_factor"))

    def end_of_intention(self, woman: Woman) -> float:
        """Beyond the paper: that chance rises or falls with her age, and at last ends."""
        end, age = self.p("intention_end_age"), self.mid_age(woman, self.now)
        left = logistic((end - age) / 2.5) if end < 100 else 1
        return left * math.exp(self.p("intention_age_effect") * (age - 28))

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

    # Contraceptive use, which takes the place of those equations.

    def chance_of_use(self, woman: Woman, low_risk: bool) -> float:
        """Of a modern method, if she is not trying."""
        p, (single, wants_more, *_) = self.p, woman.decision
        since_adoption = int(self.now) - (p("contraception_year") - (woman.schooling + 1))
        adopted = p("use_ceiling") * logistic(p("contraception_speed") * since_adoption)
        odds = adopted / (1 - adopted) * p("use_factor") * (0.35 if low_risk else 1)
        odds *= (1 if wants_more else p("stopping_use_odds")) * (
            p("single_use_odds") if single else 1
        )
        odds *= self.effect("use", woman)
        return odds / (1 + odds)

    def draw_rank(self, woman: Woman, spell: int) -> float:
        return woman.draw("method", spell)

    def rank_among_users(self, woman: Woman) -> float:
        """A draw that she keeps for a spell of four calendar years."""
        years = int(self.now) - woman.cohort + int(4 * woman.draw("spell start"))
        return self.draw_rank(woman, years // 4)

    def contraceptive_method(self, woman: Woman, low_risk: bool) -> str:
        """She may be sterilised, for good, if she is in a union and wants no more."""
        p, modern = self.p, self.chance_of_use(woman, low_risk)
        may = not (woman.decision.single or woman.decision.wants_more)
        permanent = modern * p("permanent_chance") * may
        if woman.method == "permanent" or woman.draw("sterilisation") < permanent:
            return "permanent"
        reversible = modern - permanent
        traditional = (1 - modern) * p("traditional_chance") * (0.35 if low_risk else 1)
        draw = self.rank_among_users(woman) * (1 - permanent)
        if draw < reversible:
            return "long-acting" if draw < reversible * p("long_acting_chance") else "short-acting"
        return "traditional" if draw < reversible + traditional else ""

    def method_failure(self, woman: Woman) -> float:
        """The share of her fecundability that her method leaves, or that she keeps without one."""
        p = self.p
        risk = p("risk_before_contraception")
        risk /= (woman.schooling + 1) ** p("contraception_education_effect")
        if woman.method:
            risk = min(p("residual_risk") * FAILURES[woman.method], risk)
        risk *= math.exp(-p("risk_age_effect") * (self.mid_age(woman, self.now) - 28))
        return risk * (1 if woman.decision.wants_more else p("stopping_risk"))

    def is_infecund(self, woman: Woman) -> bool:
        """Whether she is sterile, or has less than a tenth of her fecundability left."""
        return (
            not woman.fecundability or self.fecundability(woman) < self.p("peak_fecundability") / 10
        )

    def planning_status(self, woman: Woman) -> str:
        """Of a conception. It is planned for most who tried, and for some others with no method."""
        if not woman.decision.wants_more:
            return "unwanted"
        welcome = 1 - self.p("too_soon") if woman.decision.trying else self.p("wanting_soon")
        planned = not woman.method and woman.draw("wanted then", woman.pregnancy) < welcome
        return "planned" if planned else "mistimed"

    def survey_status(self, woman: Woman) -> tuple[str, str]:
        """Her group, and her method or need by the DHS's definition.

        Of those who are "waiting", the share `wanting_soon` have no need, the rest an unmet one.
        """
        _, spacing, trying, infecund = woman.decision
        no_birth_since = max([woman.union, *(birth.date for birth in woman.births)])
        if woman.method and self.now >= woman.pregnant_until:
            status = woman.method
        elif self.now < woman.fertile_from:  # she is pregnant or insusceptible
            status = "no need" if woman.kind == "planned" else "unmet need"
            spacing = woman.kind != "unwanted"
        elif trying or infecund or (self.now - no_birth_since >= 5 and not woman.has_used):
            status = "no need"
        else:
            status = "waiting" if spacing else "unmet need"
        return "single" if self.standing(
            woman
        ).single else "spacing" if spacing else "stopping", status

    # Pregnancy.

    def induced_abortion(self, woman: Woman) -> bool:
        """With use: whether she ends an unintended pregnancy that she does not miscarry."""
        chance = self.p("abortion_chance")
        weight = chance * (self.p("single_abortion_odds") if woman.decision.single else 1)
        return woman.draw("abortion", woman.pregnancy) < weight / (weight + 1 - chance)

    def is_a_girl(self, woman: Woman, order: int) -> bool:
        """Beyond the paper: whether the child is."""
        return woman.draw("sex", order) < self.daughters(self.now)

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
