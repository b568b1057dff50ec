"""The model in plain Python, with the single event queue of the paper's appendix B.

Read it beside the paper. It shares no code with the kernel and has none of its tables or
shortcuts: every formula is worked out when its event happens. From the same draws the two must
give the same births.
"""

import heapq
import itertools
import math
from collections import Counter
from dataclasses import dataclass, field
from functools import cache
from statistics import NormalDist

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammainc

DAY = 1 / 365.25
MONTH = 30 * DAY
LEVELS = ["low", "middle", "high"]
SCHOOLING = [(0, 6, 3, 6, 1), (6, 12, 8, 12, 1), (12, 28, 16, 22, 6)]
DECISIONS = ["birthday", "level", "schooling", "work", "death", "never", "union", "desired"]
DECISIONS += ["intention", "conception"]


def splitmix(state, steps):
    bits = (state + steps * 0x9E3779B97F4A7C15) % 2**64
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB % 2**64
    return bits ^ bits >> 31


def logistic(x):
    return 1 / (1 + math.exp(min(-x, 700)))


@cache
def desired_chances(mean, scale, cap):
    """Cumulative chances of a rounded gamma, truncated at the cap, with this truncated mean."""

    def excess(shape):
        top = cap / scale
        return shape * scale * gammainc(shape + 1, top) / gammainc(shape, top) - mean

    shape = 1 if excess(1) > 0 else 30 if excess(30) < 0 else brentq(excess, 1, 30)
    return [gammainc(shape, (d + 0.5) / scale) / gammainc(shape, cap / scale) for d in range(cap)]


@dataclass(eq=False)
class Woman:
    cohort: int
    number: int
    key: int
    desired: int | None = None
    decisions: int = 0  # since her union or her last birth
    hazard_borne: float = 0  # likewise
    births: list = field(default_factory=list)  # (time, kind)

    def draw(self, decision, ordinal=0):
        bits = splitmix(self.key, DECISIONS.index(decision) * 4096 + ordinal + 1)
        return (bits >> 11 | 1) / 2**53


class Twin:
    def __init__(self, model, *, women, until, seed, death_rate=lambda age: 0.0):
        self.model, self.per_cohort, self.death_rate = model, women, death_rate
        self.key = int(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0])
        self.queue, self.tickets = [], itertools.count()
        self.everyone, self.living = [], {}
        self.size, self.births_in, self.union_ages = {}, Counter(), []
        self.norm = model.parameters["initial_norm"]
        self.norms, self.mean_desired = {}, {}
        self.schedule(model.first_cohort, self.new_year, None)
        while self.queue[0][0] < until + 1:
            self.now, _, event, woman, details = heapq.heappop(self.queue)
            if woman is None or woman in self.living:
                event(woman, *details)

    def schedule(self, time, event, woman, *details):
        heapq.heappush(self.queue, (time, next(self.tickets), event, woman, details))

    def p(self, name):
        return float(self.model.parameters.at(name, int(self.now)))

    def mean(self, value, youngest, oldest):
        """The weighted mean of `value` over the living women of these ages who have one."""
        women = [w for w in self.living if youngest <= self.now - w.born < oldest + 1]
        pairs = [(self.size[w.cohort], value(w)) for w in women if value(w) is not None]
        return sum(w * v for w, v in pairs) / sum(w for w, _ in pairs) if pairs else None

    def new_year(self, _):
        year, first, p = int(self.now), self.model.first_cohort, self.p
        founders = min(1, max(0, 1 - (year - 1 - first - 15) / 36))
        self.size[year - 1] = founders + 0.485 * self.births_in[year - 1]
        self.working = self.mean(lambda w: w.works, 14, 50) or 0
        young = self.mean(lambda w: w.desired, 0, 29)
        if year >= p("norm_start_year") and young is not None:
            self.norm = young
        self.norms[year] = self.norm
        self.mean_desired[year] = self.mean(lambda w: w.desired, 20, 50)

        turn = p("union_turning_cohort")
        if year < turn:
            ages = p("union_age_first"), p("union_age_lowest")
            self.peers = np.interp(year, (first, turn - 1), ages)
        elif self.union_ages:
            self.peers = sum(self.union_ages) / len(self.union_ages)
        self.union_ages = []
        for number in range(self.per_cohort):
            self.add(Woman(year, number, splitmix(self.key, (year << 32) + number)))
        self.schedule(year + 1, self.new_year, None)

    def add(self, woman):
        def share(source, level):
            return np.interp(woman.cohort, source.table["cohort"], source.table[level])

        p = self.p
        self.everyone.append(woman)
        self.living[woman] = True
        woman.born = woman.cohort + woman.draw("birthday")
        shares = np.cumsum([share(self.model.education, level) for level in LEVELS[:2]])
        woman.level = level = int(sum(woman.draw("level") > shares))
        woman.works = woman.draw("work") < share(self.model.work, LEVELS[level])

        fewest, most, early, late, sd = SCHOOLING[level]
        normal = NormalDist(np.interp(woman.cohort, (1910, 2017), (early, late)), sd)
        below, above = normal.cdf(fewest), normal.cdf(most)
        woman.schooling = round(normal.inv_cdf(below + woman.draw("schooling") * (above - below)))

        woman.lifespan, hazard_left = 51, -math.log(woman.draw("death"))
        for age in range(51):
            if hazard_left < self.death_rate(age):
                woman.lifespan = age + hazard_left / self.death_rate(age)
                break
            hazard_left -= self.death_rate(age)
        self.schedule(woman.born + woman.lifespan, self.living.pop, woman)

        if woman.draw("never") >= p("never_in_union"):
            own = max(p("union_age_lowest"), 6 + woman.schooling + p("union_delay"))
            weight = p("union_own_weight") if woman.cohort >= p("union_turning_cohort") else 0
            median = (1 - weight) * self.peers + weight * own
            age = median * math.exp(p("union_spread") * NormalDist().inv_cdf(woman.draw("union")))
            self.union_ages.append(int(age))
            self.schedule(woman.born + max(12, age * p("union_age_factor")), self.union, woman)

    def union(self, woman):
        p = self.p
        above = p("norm_steepness") * (self.norm - p("norm_threshold"))
        if woman.works:  # equation 1
            effect = -(1 - self.working) * logistic(above)
        else:
            effect = self.working * logistic(-above)
        mean = self.norm * (1 + p("desired_work_effect") * effect)
        chances = desired_chances(mean, p("desired_scale"), int(p("desired_cap")))
        woman.desired = sum(woman.draw("desired") > chance for chance in chances)
        self.decide(woman)

    def decide(self, woman):
        p, y, parity = self.p, woman.schooling, len(woman.births)
        ordinal = 64 * parity + woman.decisions
        woman.decisions += 1

        lift = p("education_steepness") * (y - p("education_threshold"))
        penalty = p("work_penalty") * logistic(-lift)  # equation 3
        intention = min(
            1, (p("baseline_intention") - woman.works * penalty) * p("intention_factor")
        )
        if parity:  # equation 2
            intention *= 1 - math.exp(-p("intention_recovery") * (self.now - woman.births[-1][0]))
        trying = parity < woman.desired and woman.draw("intention", ordinal) < intention

        past = self.now - woman.born - p("fecundity_decline_age")
        hazard = p("peak_fecundability") * logistic(-p("fecundity_decline_speed") * past)  # eq. 4
        if not trying:  # equations 5 and 6
            since = int(self.now) - (p("contraception_year") - (y + 1))
            early = p("risk_before_contraception") / (y + 1) ** p("contraception_education_effect")
            risk = early * logistic(-p("contraception_speed") * since) + p("residual_risk")
            hazard *= min(risk, 1)
            hazard *= p("stopping_risk") if parity >= woman.desired else 1

        # The wait is exponential, so what is left of her draw after a year is as good as new.
        left = -math.log(woman.draw("conception", parity)) - woman.hazard_borne
        wait = left / hazard if hazard else math.inf
        woman.hazard_borne += 12 * hazard
        if wait < 12:
            kind = "planned" if trying else "unwanted" if parity >= woman.desired else "mistimed"
            self.schedule(self.now + wait * MONTH + 270 * DAY, self.give_birth, woman, kind)
        else:
            self.schedule(self.now + 12 * MONTH, self.decide, woman)

    def give_birth(self, woman, kind):
        woman.births.append((self.now, kind))
        woman.decisions = woman.hazard_borne = 0
        self.births_in[int(self.now)] += self.size[woman.cohort] / self.per_cohort
        self.schedule(self.now + 6 * MONTH, self.decide, woman)
