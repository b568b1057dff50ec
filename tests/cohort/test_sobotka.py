"""The printed figures of Sobotka, Zeman, Lesthaeghe and Frejka (2011)."""

import pytest

import comfert

ORDERS = ["1", "2", "3+", "all"]
# Table 4: the benchmark, its F(40), P in the cohorts of 1968 and 1978, and RI in that of 1968.
TABLE_4 = {
    "AUT": (1950, 1.84, -0.47, -0.65, 0.41),
    "DEUTNP": (1945, 1.78, -0.64, -0.72, 0.48),
    "DEUTE": (1960, 1.78, -0.54, -0.87, 0.49),
    "DEUTW": (1945, 1.76, -0.64, -0.67, 0.48),
    "CHE": (1950, 1.77, -0.44, -0.61, 0.57),
    "NLD": (1945, 1.98, -0.84, -0.86, 0.69),
    "ESP": (1955, 1.87, -0.66, -0.90, 0.39),
    "SWE": (1945, 1.95, -0.41, -0.72, 0.92),
    "USA": (1950, 1.99, -0.18, -0.18, 1.30),
}
TABLE_A2 = {
    "AUT": (-0.107, -0.047, -0.179, -0.333),
    "DEUTW": (-0.188, -0.136, -0.155, -0.479),
    "DEUTE": (-0.163, -0.055, -0.169, -0.387),
    "CHE": (-0.175, -0.024, -0.128, -0.328),
    "NLD": (0.033, -0.141, -0.085, -0.193),
    "ESP": (-0.072, -0.137, -0.190, -0.399),
}


@pytest.fixture(scope="module")
def by_order(shared):
    return shared / "data/rates/ccfrVHbo.txt"


@pytest.fixture(scope="module")
def dutch(by_order):
    return comfert.recuperation(by_order, country="NLD", last_year=2008, youngest=23)


@pytest.fixture(scope="module")
def europe(shared):
    """The benchmarks are found, but for Switzerland: its mean age at all births turned in 1944."""
    files = [shared / "data/rates" / name for name in ("asfrRR.txt", "ESPasfrRR.txt")]
    return comfert.recuperation(
        files, country=list(TABLE_4), benchmark={"CHE": 1950}, against="SWE"
    )


def column(table, name, orders=ORDERS, **where):
    for key, value in where.items():
        table = table[table[key] == value]
    return table.set_index("birth_order").loc[orders, name].tolist()


def test_table_1_for_the_netherlands(dutch):
    table = dutch.benchmarks
    assert set(table["benchmark"]) == {1945}
    assert column(table, "cumulative") == pytest.approx([0.881, 0.744, 0.354, 1.978], abs=0.002)
    assert column(table, "completed") == pytest.approx([0.883, 0.747, 0.367, 1.997], abs=0.002)


def test_table_2_for_the_netherlands(dutch):
    assert set(dutch.latest["cohort"]) == {1968}
    index = column(dutch.latest, "recuperation_index")
    assert index == pytest.approx([0.831, 0.675, 0.456, 0.694], abs=0.005)


def test_table_3_for_the_netherlands(dutch):
    def completed(method, *orders):
        return column(dutch.projections, "completed", list(orders), method=method, cohort=1980)

    assert completed("stable-ri", "sum", "all") == pytest.approx([1.77, 1.78], abs=0.04)
    assert completed("freeze", "all") == pytest.approx([1.76], abs=0.01)
    assert dutch.cohort.set_index("cohort").loc[1980, "completed"] == pytest.approx(1.77, abs=0.04)


@pytest.mark.parametrize("cohort", [1980, 1985])
def test_method_3_gives_table_a1_for_the_netherlands(dutch, cohort):
    orders = ["1", "2", "3+", "sum"]
    ours = column(dutch.projections, "cumulative", orders, method="relational-3", cohort=cohort)
    assert ours == pytest.approx([0.80, 0.62, 0.28, 1.70], abs=0.006)


def test_method_2_climbs_implausibly_for_dutch_first_births(dutch):
    first = dutch.projections.query("birth_order == '1' and cohort == 1980").set_index("method")
    assert first.loc["relational-2", "cumulative"] > first.loc["relational-1", "cumulative"] + 0.05


def test_czechia_at_38(by_order):
    """The rates have been revised since: the benchmark has 1.5% more births than is printed."""
    czech = comfert.recuperation(by_order, country="CZE", benchmark=1965, age=38, last_year=2010)
    level = column(czech.benchmarks, "cumulative")
    assert level == pytest.approx([0.918, 0.725, 0.235, 1.878], abs=0.03)
    index = column(czech.indicators, "recuperation_index", cohort=1972)
    assert index == pytest.approx([0.773, 0.643, 0.410, 0.627], abs=0.02)
    stable = column(czech.projections, "completed", ["sum", "all"], method="stable-ri", cohort=1980)
    assert stable == pytest.approx([1.68, 1.66], abs=0.04)


def test_method_3_gives_table_a1_for_czechia(by_order):
    table = comfert.recuperation(by_order, country="CZE", last_year=2009).projections
    ours = column(table, "cumulative", ["1", "2", "3+", "sum"], method="relational-3", cohort=1980)
    assert ours == pytest.approx([0.84, 0.60, 0.20, 1.63], abs=0.03)


def test_the_united_states_overcompensates(by_order):
    table = comfert.recuperation(by_order, country="USA").indicators
    assert set(table["benchmark"]) == {1950}
    index = column(table, "recuperation_index", cohort=1968)
    assert index == pytest.approx([1.10, 1.08, 3.29, 1.30], rel=0.15)


@pytest.mark.parametrize("name", TABLE_4)
def test_table_4_from_period_diagonals(europe, name):
    one = europe.of(name)
    assert one.benchmarks.loc[0, "benchmark"] == TABLE_4[name][0]
    rows = one.indicators.set_index("cohort")
    ours = [one.benchmarks.loc[0, "cumulative"], *rows.loc[[1968, 1978], "postponement"]]
    assert ours == pytest.approx(TABLE_4[name][1:4], abs=0.06)
    assert rows.loc[1968, "recuperation_index"] == pytest.approx(TABLE_4[name][4], abs=0.08)


@pytest.mark.parametrize("name", TABLE_A2)
def test_table_a2_from_period_diagonals(europe, name):
    row = europe.of(name).decomposition.set_index("cohort").loc[1967]
    ours = row[["benchmark_level", "postponement", "recuperation", "total"]].tolist()
    assert ours == pytest.approx(TABLE_A2[name], abs=0.06)
    assert sum(ours[:3]) == pytest.approx(ours[3], abs=1e-5)
