"""What a table says of itself: whose figures it holds, in how many series, and in what unit."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence

from ..bundled import matching_labels, population_name
from ..cells import (
    AGE_DEFINITION,
    ANY_VALUE,
    BIRTHS,
    COHORT,
    EXPOSURE,
    FERTILITY_RATE,
    KEYS,
    POPULATION,
    REFERENCE,
    SEX,
    fold,
    is_everyone,
    is_missing,
    is_total,
    parse_number,
)
from ..errors import counted, listing, option
from ..labels import PER, parse_years
from .populations import is_source
from .sheet import IGNORED, Sheet

WOMEN = re.compile(
    r"\b(females?|wom[ae]n|mothers?|maternal|mujer(es)?|madres?|femenin[oa]|femmes?|meres?"
    r"|feminin[eoa]?|frauen|mutter|weiblich|mulher(es)?|maes?)\b"
)
MEN = re.compile(
    r"\b(males?|men|fathers?|paternal|paternity|hombres?|varones|padre|masculin[eoa]?|hommes?"
    r"|peres?|manner|vater|mannlich|home[mn]s?|pai)\b"
)
BOTH_SEXES = re.compile(r"both( sexes)?|ambos( os)? sexos|persons|[tz]|not applicable|deux sexes")

# The columns whose labels say what the figures are.
_DESCRIBING = re.compile(
    r"indic|measure|medida|mesure|variable|serie|characteristic|statistic$|unit|unidad|einheit|uom"
    r"|item|section|structurename|scalarfactor|concept|topic|^type$"
)
# The columns that remark on a figure, and do not tell one series from another.
_REMARKING = re.compile(
    r"flag|status|note|symbol|comment|source|reliab|record|update|vector|coordinate|decimals|conf"
    r"|quality|method|survey|obs|index|^id$|key$|^$"
)
_FIGURES = FERTILITY_RATE + BIRTHS + EXPOSURE + ANY_VALUE


# Those that name a measure, and those that name a part of a population, with some such parts.
_OF_MEASURES = re.compile(r"indic|measure|medida|mesure|variable|serie|item|concept|topic")
_NARROWING = re.compile(
    r"educ|school|race|ethnic|religio|caste|residence|urban|rural|marital|marst|wealth|quintile"
    r"|nativity|citizen|nationality|origin(?!al)|birthplace|ofbirth$|cbirth|parity|^(sub)?group|subpop"
    r"|characteristic|stratum|employment|occupation|isced"
)
_OF_PROVENANCE = re.compile("source|^data|definition|version|note|comment|reference|author")
_OF_PLACES = re.compile("(sub)?region|area|state|province|district|county|city")
_WORLD_REGIONS = re.compile(
    r"\b(africa|americas?|asia|europe|oceania|caribbean|middle east|(mela|micro|poly)nesia)\b"
)
_PARTS = re.compile(
    r"(women )?(urban|rural|(un|never |ever |currently )?married|(foreign|native) born"
    r"|in (a )?union|(un|highly )?educated)( women| areas?)?( only)?"
)


def measure_labels(sheet: Sheet) -> list[int]:
    """The columns that may say which indicator a row is. Beside years, so may the first."""
    is_stub = sheet.keys[0] not in (*KEYS, *POPULATION) and any(map(parse_years, sheet.header))
    return [
        column
        for column, key in enumerate(sheet.keys)
        if (_OF_MEASURES.search(key) or (is_stub and not column)) and sheet.is_text(column)
    ]


def keep_measure(sheet: Sheet, is_named: Callable[[str], bool]) -> None:
    """Of several indicators, keep the one that is named, unless another may be its total."""
    for column in measure_labels(sheet):
        labels = sheet.values(column)
        own = list(filter(is_named, labels))
        others = [label for label in labels if label not in own]
        is_split = any(fold(label) in ("total", "all", "unnamed") for label in others)
        if len(own) == 1 and others and not is_split:
            sheet.recode(column, dict.fromkeys(others))
            sheet.note(f"Of its {len(labels):,} indicators, only '{own[0]}' is read.")


def measure_columns(
    sheet: Sheet, names: Sequence[str], is_named: Callable[[str], bool]
) -> list[int]:
    """Those that a map gives, or with the first of these names, or that name the measure."""
    keys, mapped = sheet.keys, [key for key in sheet.aliases.values() if key in (*names, "value")]
    if name := next((name for name in (*mapped, *names) if name in keys), None):
        return [column for column, key in enumerate(keys) if key == name]
    return [c for c, name in enumerate(sheet.header) if is_named(name) and not sheet.is_text(c)]


def account_for_columns(sheet: Sheet, used: Collection[int | None], strict: bool = False) -> None:
    """Name the columns that are not read. One that narrows the figures is refused if `strict`."""
    picked, keys, unused = set(map(fold, sheet.picked)), sheet.keys, []
    places = [key for key in keys if key in POPULATION]
    for column, (name, key) in enumerate(zip(sheet.header, keys, strict=True)):
        if column in used or column in sheet.used or fold(name) in picked or key in (IGNORED, *SEX):
            continue
        if parts := _parts(sheet, column, strict):
            cause = f"its figures are only for {listing(map(repr, parts), 4)}"
            if not strict:
                sheet.warn(f"By its column '{name}', {cause}. They are read as everyone's.")
                continue
            usual = next(filter(_is_usual, sheet.values(column)), parts[0])
            raise sheet.error(
                f"{cause}, and would be read as those of all women.",
                column=column,
                remedy=f"Give everyone's, or pick rows as in {sheet.where([name], [usual])}.",
            )
        is_place = key in places and (len(places) == 1 or key not in ("area", "region"))
        if name and not is_place and not (_DESCRIBING.search(key) and sheet.is_text(column)):
            unused.append(f"'{name}'")
    if unused:
        sheet.note(f"Ignored {counted(len(unused), 'column')}: {listing(unused, 30)}.")


def _parts(sheet: Sheet, column: int, strict: bool) -> list[str]:
    """The parts of the population that a column confines its rows to: all rows, or any."""
    key, sole = sheet.keys[column], sheet.sole(column)
    labels = sheet.values(column) if strict and sheet.is_text(column) else [sole]
    country = population_name(sheet.asked_for) if strict else None

    def narrows(label: str) -> bool:
        if _PARTS.fullmatch(fold(label)):
            return True
        if _OF_PROVENANCE.search(key) or (key == "origin" and is_source(label)):
            return False
        if country and _OF_PLACES.fullmatch(key):
            return not _is_world_region(label, country)
        is_abroad = country and key not in POPULATION and len(label) > 3 and population_name(label)
        return bool(is_abroad or _NARROWING.search(key))

    return [
        label
        for label in labels
        if narrows(label)
        and not (is_missing(label) or _is_usual(label) or re.fullmatch(r"\d*[.,]\d+|\d{3,}", label))
        and not is_everyone(label)
        and not matching_labels([label], sheet.asked_for)
    ]


def _is_world_region(label: str, country: str) -> bool:
    """As "Southern Europe" beside Spain, but not "Rural South Africa" beside South Africa."""
    return bool(_WORLD_REGIONS.search(fold(label))) and fold(country) not in fold(label)


def gather_labels(sheet: Sheet) -> None:
    """Keep, beside the title, what every row says of its figure."""
    measures = measure_labels(sheet)
    for column, key in enumerate(sheet.keys):
        is_telling = _DESCRIBING.search(key) or column in measures
        if is_telling and sheet.is_text(column) and (label := sheet.sole(column)):
            sheet.labels.append(label)


def stated_base(texts: Sequence[str]) -> int | None:
    """How many women a rate is per, by the first text that says so."""
    for text in texts:
        words = (found[1] or found[2] for found in PER.finditer(text))
        bases = {
            int(re.sub(r"\D", "", w) or (100 if fold(w) == "hundred" else 1000)) for w in words
        }
        if bases:
            return 1000 if 1000 in bases else min(bases)
    return None


# Whose figures.


def is_for_women(label: str) -> bool:
    return fold(label) in ("f", "w") or bool(WOMEN.fullmatch(fold(label)))


def is_for_men(label: str) -> bool:
    return fold(label) == "m" or bool(MEN.fullmatch(fold(label)))


def sex_in(text: str) -> str:
    """ "female", "male", "both" or "", by a label or a name such as "Women", "PopMale" or "mxF"."""
    words = fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))
    female = WOMEN.search(words) or re.search(r"\bf\b|^w$|^flt", words)
    male = MEN.search(words) or re.search(r"\bm\b(?! x\b)|^mlt", words)  # m(x) is a rate
    if bool(female) != bool(male):
        return "female" if female else "male"
    is_both = is_total(text) or BOTH_SEXES.fullmatch(words) or "both sexes" in words
    return "both" if is_both else ""


def keep_women(sheet: Sheet, unmarked: bool = False) -> None:
    """With `unmarked`, rows without a sex are women's, and failing women's, those of both."""
    if (column := sheet.column(SEX)) is None or not sheet.rows:
        return
    labels = sheet.values(column)
    women = {text for text in labels if is_for_women(text) or (unmarked and not text)}
    if unmarked and not any(women) and (both := {t for t in labels if sex_in(t) == "both"}):
        sheet.note(f"Figures of both sexes (column '{sheet.header[column]}') are read as women's.")
        women |= both
    if not women:
        raise sheet.error(
            f"no row is for women: it has {listing(map(repr, labels))}.",
            column=column,
            remedy="Give women's figures. Mark their rows 'female' or 'F', or name their code "
            f"under [codes.sex] with {option('columns')}.",
        )
    if len(women) < len(labels):
        sheet.note("Only the rows for women are read.")
        sheet.rows = [row for row in sheet.rows if row.cells[column] in women]


def refuse_men(sheet: Sheet, columns: Collection[int | None], remedy: str) -> None:
    """Refuse figures that their labels, the names of these columns or the title give to men."""
    texts = [*sheet.labels, *(sheet.header[column] for column in columns if column is not None)]
    for column, key in enumerate(sheet.keys):
        label = sheet.sole(column) if key not in POPULATION and sheet.is_text(column) else ""
        if _DESCRIBING.search(key) or MEN.fullmatch(fold(label)) or is_for_women(label):
            texts.append("women" if is_for_women(label) else label)
    if not WOMEN.search(fold(" ".join([*texts, sheet.title]))):
        texts += sheet.title.splitlines()
    for text in texts:
        if MEN.search(fold(text)) and not WOMEN.search(fold(text)):
            raise sheet.error(f"its figures are men's: it says '{text[:100]}'.", remedy=remedy)


# One series.


def require_one_series(sheet: Sheet, keys: Sequence[int | None], read: Collection[int]) -> None:
    """Refuse a further dimension: columns that tell apart rows with the same `keys`.

    `read` are the columns of figures. A repeat that no column explains is left to the reader.
    """
    own = [key for key in keys if key is not None]
    others = [
        column
        for column, key in enumerate(sheet.keys)
        if column not in own and column not in read and key not in _FIGURES + COHORT
    ]
    if not others or not sheet.rows:
        return
    cells: list[tuple[object, ...]] = [tuple(row.cells[k] for k in own) for row in sheet.rows]
    repeats = max(Counter(cells).values())
    if repeats == 1:
        _note_changes(sheet, own, others)
        return
    dimensions, told = [], len(set(cells))
    for column in _likeliest_first(sheet, others, repeats):
        finer = [(*cell, row.cells[column]) for cell, row in zip(cells, sheet.rows, strict=True)]
        if len(set(finer)) > told:
            dimensions.append(column)
            cells, told = list(finer), len(set(finer))
    if dimensions:
        raise sheet.further_dimensions(sorted(dimensions), _is_usual)


def _likeliest_first(sheet: Sheet, columns: list[int], repeats: int) -> list[int]:
    """A dimension has about as many values as a cell has rows, and words sooner than codes."""
    ranks = {}
    for column in columns:
        values = sheet.values(column)
        numbers = [text for text in values if parse_number(text) is not None]
        if 1 < len(values) <= 3 * repeats and all(map(str.isdigit, numbers)):
            key = sheet.keys[column]
            is_code = key == IGNORED or bool(numbers) or not re.search("[a-z]", "".join(values))
            ranks[column] = (bool(_REMARKING.search(key)), is_code, len(values))
    return sorted(ranks, key=ranks.__getitem__)


def _is_usual(label: str) -> bool:
    """Whether a dimension's value is the one that most users would pick."""
    usual = re.search(
        r"^(all|tod[ao]s|amb[ao]s|both)\b|\b(rates?|tasas?|taux|taxas?)\b", fold(label)
    )
    return bool(usual or PER.search(label)) or is_total(label) or is_for_women(label)


def _note_changes(sheet: Sheet, keys: list[int], columns: list[int]) -> None:
    """Warn of a label that changes along the series, unless it only restates a key."""
    for column in columns:
        key = sheet.keys[column]
        if key in (IGNORED, *POPULATION, *REFERENCE, *AGE_DEFINITION) or _REMARKING.search(key):
            continue
        if not sheet.is_text(column) or sheet.sole(column):
            continue
        values = [text for text in sheet.values(column) if not is_missing(text)]
        if len(values) > 1 and not any(_restates(sheet, column, own) for own in keys):
            sheet.warn(
                f"Its rows differ in {sheet.header[column]} ({listing(map(repr, values), 4)}), "
                "but are read as one series."
            )


def _restates(sheet: Sheet, column: int, key: int) -> bool:
    pairs = {(row.cells[key], row.cells[column]) for row in sheet.rows}
    labels = {label for _, label in pairs}
    return len(labels) > 2 and len(pairs) == len(dict(pairs)) < 2 * len(labels)
