"""Read a series of the TFR, or a projection of fertility: rates by age, or the TFR alone."""

from dataclasses import replace
from datetime import date
from typing import Unpack

from ..cells import SEX
from ..errors import InputError, from_to, listing, without_options
from ..options import ReadOptions, Source, check_options
from ..reader import TableKind, open_table, read_table
from ..tables import Projection
from ..tabular.choices import Choice, Choices
from ..tabular.measures import measure_columns, sex_in
from ..tabular.shapes import has_ages
from ..tabular.sheet import IGNORED
from . import rates_in
from .grid import HIGHEST_TFR, LOWEST_TFR

NEEDED_AGES = range(16, 45)  # at the others, no rate means no births

TFR = TableKind(
    subject="the period TFR",
    remedy="Give a table with columns year and tfr, or with columns year, age and asfr.",
    columns=("tfr", "totalfertilityrate", "totalfertility", "tft", "isf", "icf"),
    measure=r"\b(tfr|tft|tgf|isf|icf)\b|totferrt|tfrt|total (period )?fertility"
    r"|fertility rate(?! .*\d\d)|(children|births) per woman|hijos por mujer|zusammengefasste geb"
    r"|(conjoncturel|coyuntural|s[iy]nt\w+|global|total) de fec[ou]nd|fecundidade total",
    not_this={
        r"(adjusted|completed|cohort|wanted|desired|marital|adolescent|general) (total )?"
        r"(fertility|tfr)|tempo|\bccf\b|reproduction|crude|mean age|death|mortality"
        r"|life expectancy|growth|labou?r force": ""
    },
    ages="optional",
    scale="rate",
    plausible=(LOWEST_TFR, HIGHEST_TFR),
    noun="TFR",
    unit="births per woman",
    country_option=True,
)


def read_tfr(
    source: Source,
    country: str | None = None,
    *,
    choice: Choice | None = None,
    **options: Unpack[ReadOptions],
) -> Projection:
    """Read `year` and `tfr`, in any layout that rates may have. Rates by age are added up.

    Of the UN's tables it takes the estimates, unless the `choice` is of a projection.
    """
    choice = choice or Choices(options, {"rates": source}).of("rates")
    found = _read(source, country, choice, options)
    if not found.by_age:
        return found
    year, age, width, rate = (found.table[name] for name in ("year", "age", "width", "asfr"))
    tfr = (rate * width).groupby(year).sum().round(12)
    span = (NEEDED_AGES.start, NEEDED_AGES.stop)
    covered = ((age + width).clip(*span) - age.clip(*span)).groupby(year).sum()
    short = covered.index[covered < len(NEEDED_AGES)]
    cause = f"rates at some ages of {from_to(NEEDED_AGES[0], NEEDED_AGES[-1])}"
    if len(short) == len(tfr):
        raise InputError(f"{found.source}: every year lacks {cause}.", TFR.remedy)
    notes = [f"Left out {listing(short, 6)}, for want of {cause}."] if len(short) else []
    table = tfr.drop(short).reset_index(name="tfr")
    return replace(found, table=table, notes=(*found.notes, *notes))


def read_projection(source: Source, country: str, options: ReadOptions) -> Projection:
    """Rates by age if it has them. Of the UN's tables it takes a variant, not the estimates."""
    choice = replace(Choices(options, {"rates": source}).of("rates"), projected=True)
    return _read(source, country, choice, options)


@without_options("exposure", "reference", "age_definition", "with_history")
def _read(source: Source, country: str | None, choice: Choice, options: ReadOptions) -> Projection:
    check_options(options)
    sheet = open_table(source, TFR, choice, [country])
    if has_ages(sheet):
        return Projection(**vars(rates_in(sheet, country, choice, options)))
    if (sex := sheet.column(SEX)) is not None and sex_in(sheet.sole(sex)) == "both":
        sheet.aliases[sheet.header[sex]] = IGNORED  # that of the children
    # Where a column is named for the TFR, the title may speak of the other columns.
    named = [sheet.keys[c] for c in measure_columns(sheet, TFR.columns, TFR.is_named_by)]
    kind = replace(TFR, columns=named, not_this={}) if len(named) == 1 else TFR
    found = read_table(sheet, kind, country)
    table = found.table[["year", "value"]].rename(columns={"value": "tfr"})
    if found.by_cohort:
        raise sheet.error("it is by birth cohort, not by calendar year.", remedy=TFR.remedy)
    if not sheet.projected and (last := table["year"].max()) > date.today().year:
        sheet.warn(f"It runs to {last}, so it holds projections. They are read as observed.")
    return Projection(table, *sheet.provenance(), found.population)
