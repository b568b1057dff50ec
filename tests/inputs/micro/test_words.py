import pytest

from inputs.micro import words
from inputs.micro.tables import MARITAL, RELATIONS


def test_our_own_words_mean_themselves():
    assert tuple(map(words.relation, RELATIONS)) == RELATIONS
    assert tuple(map(words.marital, MARITAL)) == MARITAL


@pytest.mark.parametrize(
    ("meaning", "texts"),
    {
        "head": "HEAD;Head of household;Head/Householder;Reference person;01. Head;HH head",
        "spouse": "Wife or husband;Spouse/partner;co-wife;Head's wife;Opposite sex spouse",
        "partner": "Unmarried partner;Same-sex unmarried partner",
        "child": "Son/Daughter;son of the head;Biological son or daughter;Children",
        "stepchild": "Step child;Stepson or stepdaughter",
        "adopted child": "Adopted;adopted/foster/ stepchild;Adopted son or daughter",
        "child-in-law": "Son/Daughter-in-law;Son-in-law or daughter-in-law;daughter inlaw",
        "grandchild": "Grand Child;Grandson/daughter;granddaughter",
        "parent": "Father/Mother;mother of head",
        "parent-in-law": "Father/Mother-in-law;Parents in law",
        "sibling": "Brother\\Sister;half-sister",
        "sibling-in-law": "Brother/Sister-in-law",
        "nephew or niece": "Nephew\\Niece;niece",
        "grandparent": "Grand Father/Mother;grandmother",
        "uncle or aunt": "Real Uncle/Aunty;Aunt or Uncle",
        "other relative": "Others(Specify);Cousin;Great grandchild;Stepmother;Grandchild-in-law",
        "non-relative": "Servants/Their Relatives;Not related;Partner, friend, visitor;Lodger",
        None: ";Don't know;Son's wife;Mother's brother;7;Hijo;grand",
    }.items(),
)
def test_relationships(meaning, texts):
    assert {text: words.relation(text) for text in texts.split(";")} == dict.fromkeys(
        texts.split(";"), meaning
    )


@pytest.mark.parametrize(
    ("read", "expected"),
    [
        (words.marital, {"Unmarried/Never Married": "never married", "Separated": "divorced"}),
        (words.marital, {"Married, spouse absent": "married", "Don't know": None}),
        (words.sex, {"F": "female", "MALE": "male", "Female": "female", "unknown": None}),
        (words.schooling, {"class 7": 7, "less than 1": 0, "None": 0, "9th grade": 9}),
        (words.schooling, {"BA/BSc/B.com/B.Ed/Post Graduate": 14, "MA/MSc/MEd": 16}),
        (words.schooling, {"Incomplete primary": 3, "Primary": 6, "Higher secondary": 12}),
        (words.schooling, {"High school diploma": 12, "2 years of college": 14, "Others": None}),
        (words.age, {"Less than 1 year old": 0, "18 months": 1, "95+": 95, "15-19": None}),
    ],
)
def test_other_words(read, expected):
    assert {text: read(text) for text in expected} == expected
