"""Publishers' own files are read correctly, or refused with the true reason."""

import pytest

import inputs
from inputs import InputError, read_education, read_mortality, read_rates, read_work

from .support import rows


@pytest.mark.parametrize(
    ("file", "population", "years", "year", "tfr"),
    [
        ("ESPasfrRR.txt", "Spain", "1922-2016", 2016, 1.34),
        ("FRATNPasfrRR.txt", "France", "1946-2022", 2010, 2.02),
        ("IRLasfrRR.txt", "Ireland", "1955-2016", 2010, 2.05),
        ("USAasfrRR.txt", "United States", "1933-2023", 2007, 2.12),
        ("KORasfrRRbo.txt", "South Korea", "2000-2023", 2023, 0.72),
        ("asfrRR.txt", "Austria", "1951-", 1960, 2.70),
    ],
)
def test_hfd_rates(shared, file, population, years, year, tfr):
    rates = read_rates(shared / "data/rates" / file, country=population)
    assert rates.describe().startswith(f"{population}: {years}")
    assert rates.describe().endswith("ages 12-55 by single year, births per woman")
    assert rates.table.groupby("year")["asfr"].sum()[year] == pytest.approx(tfr, abs=0.015)
    assert rates.notes == ()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "by", "row"),
    [
        ("IRL.Mx_1x1.txt", "period", (1950, 0, 1, 0.040251)),
        ("fltper_1x1.txt", "period", (1933, 1, 1, 0.00887)),
        ("ESP_cMx_1x1.txt", "cohort", (1930, 0, 1, 0.146488)),
    ],
)
def test_hmd_death_rates(shared, file, by, row):
    mortality = read_mortality(shared / "data/mortality" / file)
    assert mortality.by == by
    assert row in rows(mortality)


def test_the_authors_tables_agree_with_the_bundled_summaries(shared):
    spain = inputs.published(inputs.find_country("Spain"))
    education = read_education(shared / "data/covariates/ES_edu_dist")
    work = read_work(shared / "data/covariates/ES_work_dist")
    for full, summary in [(education, spain.education), (work, spain.work)]:
        knots = summary.table.set_index("cohort")
        gap = full.table.set_index("cohort").loc[knots.index] - knots
        assert gap.abs().max(axis=None) < 0.01


@pytest.mark.slow
@pytest.mark.parametrize(
    ("read", "file", "reason"),
    [
        (read_rates, "rates/KORasfrVHbo.txt", "rates by birth cohort"),
        (read_rates, "rates/cpfrRRbo.txt", "cumulative"),
        (read_rates, "rates/ccfrVHbo.txt", "cumulative"),
        (read_rates, "rates/tfrVH.txt", "completed fertility, with no ages"),
        (read_rates, "rates/adjtfrRR.txt", "no ages"),
        (read_rates, "rates/TFR.xlsx", "no ages"),
        (read_rates, "rates/estat_demo_frate.tsv", "57 populations"),
        (read_rates, "rates/USA_ASFRstand_BO.txt", "age_definition=.*reference="),
        (read_rates, "mortality/IRL.Mx_1x1.txt", "death rates"),
        (read_rates, "covariates/owid_female_labor_force.csv", "no ages"),
        (read_rates, "micro/nsfg_2002_histories.csv", "it has no ages"),
        (read_rates, "micro/pakistan_2015_roster.csv.gz", "no years"),
        (read_rates, "micro/acs_2019_2023_tennessee.parquet", "Parquet"),
        (read_mortality, "rates/ESPasfrRR.txt", "fertility, not death rates"),
        (read_education, "covariates/BL_v3_F.csv", "146 populations"),
        (read_education, "covariates/ES_work_dist", "levels of education"),
        (read_work, "covariates/ES_edu_dist", "share who work"),
        (read_work, "covariates/API_SL*.csv", "266 populations"),
    ],
)
def test_other_files_are_refused(shared, read, file, reason):
    (path,) = (shared / "data").glob(file)
    with pytest.raises(InputError, match=reason):
        read(path)
