"""Lesthaeghe's relational model, and the three projections from it (sections 5 and 6.3).

PR and RR are the gaps d and r, each divided by a constant of the standard. The paper's regressions
on the ratios therefore give the same projection as regressions on the gaps, which are used here
because they hold also at ages where the standard's gap is zero.
"""

from dataclasses import dataclass

import numpy as np

from inputs import InputError

from ..surface import Array
from .completion import Projection, finished
from .schedules import ALL
from .transition import Transition, births
from .troughs import NO_RECUPERATION, TROUGH, troughs

APART = 5  # years between the two cohorts of the standard
LEAST_GAP = 0.001  # births per woman, the last digit of published rates: no ratio is taken to less


@dataclass(frozen=True, eq=False)
class Standard:
    """The national standard d_n(x), equation 6, up to the end age; `trough` is its age m."""

    cohorts: tuple[int, int]
    gaps: Array
    trough: int | None
    status: str


def standard(transition: Transition, order: str) -> Standard:
    transition.require_cohorts(APART, "The relational model")
    schedules, cohorts = transition.schedules[order], (transition.latest - APART, transition.latest)
    rows, end = [schedules.row(cohort) for cohort in cohorts], schedules.column(transition.age)
    gaps = schedules.gaps(transition.benchmark)[rows, : end + 1].mean(axis=0)
    found = troughs(gaps[None], transition.age)
    status = str(found.status[0])
    return Standard(cohorts, gaps, int(found.age[0]) if status == TROUGH else None, status)


def ratios(transition: Transition, order: str) -> tuple[Array, Array]:
    """PR(x) and RR(x), equations 10 and 11, laid out as F. Without a trough there is no RR."""
    schedules, national = transition.schedules[order], standard(transition, order)
    gaps = schedules.gaps(transition.benchmark)
    base = np.full(gaps.shape[1], np.nan)
    base[: len(national.gaps)] = national.gaps
    recuperation = np.full_like(gaps, np.nan)
    if national.trough is not None:
        m = schedules.column(national.trough)
        recuperation[:, m:] = _ratio(gaps[:, m:] - gaps[:, [m]], base[m:] - base[m])
    return _ratio(gaps, base), recuperation


def from_trough(transition: Transition, order: str, cohort_trend: bool = False) -> Projection:
    """Method 1 predicts RR(40) from PR(m), equation 16; method 2 adds the cohort, equation 17.

    Cohorts that have not reached the standard's trough are NaN.
    """
    schedules, national = transition.schedules[order], standard(transition, order)
    if national.trough is None:
        lack = "recuperation" if national.status == NO_RECUPERATION else "postponement"
        raise InputError(
            f"Relational methods 1 and 2 need a trough, and there is none: in "
            f"{transition.population}, {births(order)} show no {lack} against the "
            f"cohort of {transition.benchmark}. Use method 3"
            + ("." if order == ALL else ", or all births together.")
        )
    gaps = schedules.gaps(transition.benchmark)
    deficit, final = (gaps[:, schedules.column(age)] for age in (national.trough, transition.age))
    terms = [np.ones(len(gaps)), deficit, schedules.cohorts - transition.latest]
    design = np.column_stack(terms if cohort_trend else terms[:2])
    used = np.isfinite(final) & (schedules.cohorts >= transition.benchmark)
    recuperation = design @ np.linalg.lstsq(design[used], (final - deficit)[used], rcond=None)[0]
    level = schedules.at(transition.age)[schedules.row(transition.benchmark)]
    return finished(schedules, transition.age, level + deficit + recuperation)


def age_by_age(transition: Transition, order: str) -> Projection:
    """Method 3 predicts PR(x) from PR(x - 1), equation 18, and so gives whole schedules."""
    transition.require_cohorts(APART, "The relational model")
    schedules = transition.schedules[order]
    first, end = schedules.row(transition.benchmark), schedules.column(transition.age)
    rates, gaps = schedules.rates[:, :end].copy(), schedules.gaps(transition.benchmark)[:, :end]
    # d(x + 1) = d(x) + f(x) - f_b(x), so it is the same to regress the rate on the gap.
    known = np.isfinite(rates[first:])
    gap, rate = (np.where(known, values[first:], np.nan) for values in (gaps, rates))
    mean_gap, mean_rate = np.nanmean(gap, axis=0), np.nanmean(rate, axis=0)
    spread = np.nansum((gap - mean_gap) ** 2, axis=0)
    slope = np.nansum((gap - mean_gap) * (rate - mean_rate), axis=0)
    slope /= np.where(spread > LEAST_GAP**2, spread, np.inf)
    now = gaps[:, 0]
    for x in range(end):
        expected = np.maximum(mean_rate[x] + slope[x] * (now - mean_gap[x]), 0)
        rates[:, x] = np.where(np.isnan(rates[:, x]), expected, rates[:, x])
        now = now + rates[:, x] - rates[first, x]
    return finished(schedules, transition.age, rates.sum(axis=1), rates=rates)


def _ratio(gaps: Array, base: Array) -> Array:
    return gaps / np.where(np.abs(base) >= LEAST_GAP, base, np.nan)
