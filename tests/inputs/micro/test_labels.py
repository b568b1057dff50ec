"""An IPUMS extract saved with labels in place of codes means what its codes do.

The codes and labels are those of the label files that IPUMS serves with its extracts.
"""

import pandas as pd
import pytest

from inputs import read_micro
from inputs.micro.codes import relation_in_words, schooling_in_words

WORLD_RELATED = """1000 Head;2000 Spouse/partner;2100 Spouse;2200 Unmarried partner;3000 Child;\
3100 Biological child;3200 Adopted child;3300 Stepchild;3400 Child/child-in-law;\
3500 Child/child-in-law/grandchild;3600 Child of unmarried partner;4000 Other relative;\
4100 Grandchild;4110 Grandchild or great grandchild;4120 Great grandchild;\
4130 Great-great grandchild;4200 Parent/parent-in-law;4210 Parent;4211 Stepparent;\
4220 Parent-in-law;4300 Child-in-law;4310 Unmarried partner of child;4400 Sibling/sibling-in-law;\
4420 Stepsibling;4430 Sibling-in-law;4431 Sibling of spouse/partner;4432 Spouse/partner of sibling;\
4500 Grandparent;4510 Great grandparent;4600 Parent/grandparent;4700 Aunt/uncle;\
4800 Other specified relative;4810 Nephew/niece;4820 Cousin;4830 Sibling of sibling-in-law;\
4840 Parent of child-in-law;4850 Godparent related to head;4910 Other relative, n.e.c.;\
5000 Non-relative;5100 Friend/guest/visitor/partner;5110 Partner/friend;5112 Partner/roommate;\
5130 Ex-spouse;5140 Godparent;5150 Godchild;5210 Domestic employee;5221 Spouse of servant;\
5223 Other relative of servant;5300 Roomer/boarder/lodger/foster child;5330 Foster child;\
5340 Tutored/foster child;5350 Tutored child;5500 Other specified non-relative;5510 Agregado;\
5520 Temporary resident, guest;5610 Group quarters, non-inmates;5620 Institutional inmates;\
6000 Other relative or non-relative"""
USA_RELATED = """101 Head/Householder;201 Spouse;202 2nd/3rd Wife (Polygamous);301 Child;\
302 Adopted Child;303 Stepchild;304 Adopted, n.s.;401 Child-in-law;402 Step Child-in-law;\
501 Parent;502 Stepparent;601 Parent-in-Law;602 Stepparent-in-law;702 Step/Half/Adopted Sibling;\
801 Sibling-in-Law;802 Step/Half Sibling-in-law;901 Grandchild;902 Adopted Grandchild;\
903 Step Grandchild;904 Grandchild-in-law;1001 Other Relatives;1011 Grandparent;\
1012 Step Grandparent;1013 Grandparent-in-law;1021 Aunt or Uncle;1022 Aunt,Uncle-in-law;\
1031 Nephew, Niece;1032 Neph/Niece-in-law;1033 Step/Adopted Nephew/Niece;1034 Grand Niece/Nephew;\
1042 Cousin-in-law;1051 Great Grandchild;1061 Other relatives, nec;1110 Partner/friend;\
1112 Partner;1113 Partner/roommate;1114 Unmarried Partner;1115 Housemate/Roomate;\
1120 Relative of partner;1130 Concubine/Mistress;1132 Companion and family of companion;\
1205 Tenant;1206 Foster child;1212 Housekeeper;1214 Cook;1215 Nurse;1219 Relative of employee;\
1223 Members of religious orders;1240 Roomers/boarders/lodgers and foster children;\
1242 Foster children;1260 Other non-relatives (1990 includes employees);1270 Non-inmate 1990;\
1281 Head of group quarters;1291 Military;1292 College dormitories;\
1293 Residents of rooming houses;1301 Institutional inmates"""
CPS_RELATE = """101 Head/householder;202 Opposite sex spouse;203 Same sex spouse;301 Child;\
1001 Other relatives, n.s.;1116 Opposite sex unmarried partner;1117 Same sex unmaried partner;\
1241 Roomer/boarder/lodger;1260 Other nonrelatives"""
CPS_EDUC = """1 NIU or blank;2 None or preschool;10 Grades 1, 2, 3, or 4;11 Grade 1;\
20 Grades 5 or 6;30 Grades 7 or 8;70 Grade 12;71 12th grade, no diploma;\
72 12th grade, diploma unclear;73 High school diploma or equivalent;80 1 year of college;\
81 Some college but no degree;91 Associate's degree, occupational/vocational program;\
110 4 years of college;111 Bachelor's degree;120 5+ years of college;121 5 years of college;\
122 6+ years of college;123 Master's degree;124 Professional school degree;125 Doctorate degree;\
999 Missing/Unknown"""
USA_EDUCD = """1 N/A;2 No schooling completed;10 Nursery school to grade 4;\
11 Nursery school, preschool;12 Kindergarten;13 Grade 1, 2, 3, or 4;20 Grade 5, 6, 7, or 8;\
21 Grade 5 or 6;60 Grade 12;61 12th grade, no diploma;62 High school graduate or GED;\
63 Regular high school diploma;64 GED or alternative credential;\
65 Some college, but less than 1 year;71 1 or more years of college credit, no degree;\
81 Associate's degree, type not specified;101 Bachelor's degree;110 5+ years of college;\
111 6 years of college (6+ in 1960-1970);113 8+ years of college;114 Master's degree;\
115 Professional degree beyond a bachelor's degree;116 Doctoral degree"""
EDATTAIN = """0 NIU (not in universe);1 Less than primary completed;2 Primary completed;\
3 Secondary completed;4 University completed;9 Unknown"""
EDATTAIND = """100 Less than primary completed (n.s.);110 No schooling;120 Some primary completed;\
130 Primary (4 yrs) completed;211 Primary (5 yrs) completed;212 Primary (6 yrs) completed;\
221 Lower secondary general completed;311 Secondary, general track completed;\
312 Some college completed;320 Secondary or post-secondary technical completed;\
321 Secondary, technical track completed;322 Post-secondary technical education;\
400 University completed;999 Unknown/missing"""
YRSCHOOL = "0 None or pre-school;1 1 year;12 12 years;18 18 years or more;98 Unknown/missing"
WORLD_MARST = "1 Single/never married;2 Married/in union;3 Separated/divorced/spouse absent"
USA_MARST = "2 Married, spouse absent;3 Separated;5 Widowed;6 Never married/single"
CPS_MARST = "1 Married, spouse present;7 Widowed or Divorced"

AGE = "0 Less than 1 year old;1 1;2 2 years;90 90 (90+ in 1980 and 1990);100 100+"

COLUMNS = {
    "usa age": AGE,
    "international related": WORLD_RELATED,
    "international edattain": EDATTAIN,
    "international edattaind": EDATTAIND,
    "international yrschool": YRSCHOOL,
    "international marst": WORLD_MARST,
    "usa related": USA_RELATED,
    "usa educd": USA_EDUCD,
    "usa marst": USA_MARST,
    "cps relate": CPS_RELATE,
    "cps educ": CPS_EDUC,
    "cps marst": CPS_MARST,
}


@pytest.mark.parametrize("form", ["{1}", "[{0}] {1}", "{0}. {1}"])
@pytest.mark.parametrize("column", COLUMNS)
def test_a_label_means_what_its_code_does(column, form):
    project, name = column.split()
    pairs = [entry.split(" ", 1) for entry in COLUMNS[column].split(";")]

    def read(values):
        table = pd.DataFrame({"serial": range(len(pairs)), "year": 2000, "sex": 2, "age": 30})
        table[name] = values
        if "relate" not in name:
            table["relate"] = "Head"
        given = {"layout": f"ipums-{project}", "as_sampled": True}
        people = read_micro(table, columns=given).people.astype(str).fillna("")
        meanings = people[["relation", "age", "educ", "marital"]].agg(" ".join, axis=1)
        return {
            pairs[int(row) - 1][1]: text for row, text in zip(people.row, meanings, strict=True)
        }

    by_code = read([code for code, _ in pairs])
    assert len(by_code) == len(pairs)
    assert read([form.format(*pair) for pair in pairs]) == by_code


@pytest.mark.parametrize(
    ("words", "years"),
    [
        ("Did not complete primary", 3),
        ("Lower secondary, incomplete", 7.5),
        ("Never finished high school", 9),
        ("Some high school, no diploma", 9),
        ("Secondary without diploma", 9),
        ("College, no degree", 13),
        ("Incomplete higher", 13),
        ("University not completed", 13),
        ("Less than high school", 9),
        ("Less than a high school diploma", 9),
        ("No high school diploma", 9),
        ("11th grade, no diploma", 11),
        ("9th to 12th grade, no diploma", 10),
        ("7th and 8th grade", 7.5),
        ("Less than 9th grade", 6.75),
        ("Less than 1st grade", 0),
        ("Never attended", 0),
        ("Some other kind", None),
    ],
)
def test_an_unfinished_level_is_not_the_level(words, years):
    assert schooling_in_words(words) == years


@pytest.mark.parametrize("words", ["3400 Child/child-in-law", "Child/grandchild"])
def test_of_a_tie_and_its_variant_the_first_is_taken(words):
    assert relation_in_words(words) == "child"
