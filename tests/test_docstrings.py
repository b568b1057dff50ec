"""help() teaches every public name: its sections are there, its examples run, its types import."""

import ast
import builtins
import collections.abc
import dataclasses
import doctest
import inspect
import re
import sys
import textwrap
import typing
from functools import cached_property
from types import FunctionType

import pandas as pd
import pytest

import comfert
import inputs

# Members without an underscore that serve Comfert's other modules, by the class that has them.
INTERNAL = {
    comfert.Result: {
        *("credits", "extra_files", "files_in_parts", "from_folder"),
        *("inner_results", "inputs", "origin", "record", "source_notes", "warnings", "PAGE"),
    },
    comfert.Exploration: {"emulator", "lever_files"},
    comfert.InputError: {
        *("after", "for_command_line", "of_all", "phrase"),
        *("with_addition", "with_keyword", "with_remedy"),
    },
    comfert.Mechanism: {
        *("checksum", "effect", "frame", "joined", "keep", "parameters", "record", "stored"),
        *("with_strength", "with_values"),
    },
    comfert.Model: {
        *("all_effects", "catalogue", "coefficients", "effects", "usual_pace", "with_mechanisms"),
    },
    comfert.Parameters: {"taking"},
    comfert.Scenario: {"apply", "changes"},
    inputs.tables.Table: {"announced", "describe", "ending_in"},
}
NEVER_RAISE = {"cohort_methods", "countries", "Calibration.members", "Result.summary"}
# The record in run.json, whose keys and values differ with the kind of result.
UNTYPED = {"settings: dict[str, Any]"}
FOREIGN = {*vars(builtins), *typing.__all__, *collections.abc.__all__} - {"Any"}
FOREIGN |= {"np", "pd", "ArrayLike", "Figure", "NDArray", "Path"}
SLOW = re.compile(r'calibrate_many\(|orders=|\.save\("spain')

EXPORTED = {name: getattr(comfert, name) for name in comfert.__all__ if name != "__version__"}
CLASSES = {name: x for name, x in EXPORTED.items() if inspect.isclass(x)}
FUNCTIONS = {name: x for name, x in EXPORTED.items() if inspect.isfunction(x)}
FUNCTIONS["read_micro"] = inputs.read_micro
ALIASES = EXPORTED.keys() - CLASSES.keys() - FUNCTIONS.keys()


def our_bases(kind):
    return [base for base in kind.__mro__ if base.__module__.startswith(("comfert.", "inputs."))]


def is_public(kind, name):
    hidden = (names for base, names in INTERNAL.items() if base in kind.__mro__)
    return not name.startswith("_") and not any(name in names for names in hidden)


def members(*sorts):
    """The public members of those sorts, each under the class that defines it."""
    return {
        f"{base.__name__}.{name}": member
        for kind in CLASSES.values()
        for base in our_bases(kind)
        for name, member in vars(base).items()
        if isinstance(member, sorts) and is_public(base, name)
    }


CALLABLES = FUNCTIONS | members(FunctionType, classmethod, staticmethod)
PROPERTIES = members(property, cached_property)
WITH_EXAMPLES = CALLABLES | CLASSES


def sections(thing):
    _, *parts = re.split(r"(?m)^(\w+):$", inspect.cleandoc(thing.__doc__ or ""))
    return dict(zip(parts[::2], parts[1::2], strict=True))


def entries(thing, section):
    return re.findall(r"(?m)^    \**(\w+): \S", sections(thing).get(section, ""))


def arguments(function):
    return [name for name in inspect.signature(function).parameters if name != "self"]


def definition(thing):
    return ast.parse(textwrap.dedent(inspect.getsource(thing))).body[0]


def fields(kind):
    """The public fields as they are written, inherited ones too."""
    return [
        line
        for base in our_bases(kind)
        for line in definition(base).body
        if isinstance(line, ast.AnnAssign)
        and is_public(kind, line.target.id)
        and "ClassVar" not in ast.unparse(line.annotation)
    ]


@pytest.mark.parametrize("name", CALLABLES)
def test_a_function_describes_its_arguments_its_result_and_its_errors(name):
    function = CALLABLES[name]
    needed = {"Returns", "Examples"} | (set() if name in NEVER_RAISE else {"Raises"})
    assert needed <= sections(function).keys()
    assert entries(function, "Args") == arguments(function)
    # The site would take the words before a colon for a type.
    assert ":" not in sections(function)["Returns"].strip().splitlines()[0]


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_describes_its_fields(name):
    """An inherited field may be described in an exported base."""
    kind = CLASSES[name]
    assert "Examples" in sections(kind)
    bases = [base for base in our_bases(kind) if base in CLASSES.values()]
    described = {entry for base in bases for entry in entries(base, "Attributes")}
    assert {line.target.id for line in fields(kind)} <= described
    if "__init__" in vars(kind) and not dataclasses.is_dataclass(kind):
        assert entries(kind, "Args") == arguments(kind.__init__)


def test_every_property_is_described():
    """By itself, or by the one that it overrides."""
    silent = [name for name, member in PROPERTIES.items() if not inspect.getdoc(member)]
    assert len(PROPERTIES) > 30
    assert silent == []


# Types


def annotations(thing):
    """Each type in its signature or its fields, beside the code that it stands in."""
    if inspect.isclass(thing):
        found = [
            (f"{f.target.id}: {ast.unparse(f.annotation)}", f.annotation) for f in fields(thing)
        ]
        own = [line for line in definition(thing).body if getattr(line, "name", "") == "__init__"]
    else:
        found, own = [], [definition(getattr(thing, "fget", getattr(thing, "func", thing)))]
    for function in own:
        given = [x for x in ast.walk(function.args) if isinstance(x, ast.arg) and x.arg != "self"]
        found += [(f"({ast.unparse(argument)})", argument.annotation) for argument in given]
        found.append((f"-> {ast.unparse(function.returns)}", function.returns))
    return found


def names_in(annotation):
    return {node.id for node in ast.walk(annotation) if isinstance(node, ast.Name)}


@pytest.mark.parametrize("name", WITH_EXAMPLES | PROPERTIES)
def test_every_type_is_exported_and_none_is_any(name):
    thing = (WITH_EXAMPLES | PROPERTIES)[name]
    known = FOREIGN | CLASSES.keys() | ALIASES
    found = annotations(thing)
    assert [code for code, kind in found if code not in UNTYPED and names_in(kind) - known] == []
    if module := sys.modules.get(getattr(thing, "__module__", "")):
        named = {word for _, kind in found for word in names_in(kind)} & EXPORTED.keys()
        assert all(getattr(module, word, EXPORTED[word]) is EXPORTED[word] for word in named)


@pytest.mark.parametrize("name", sorted(ALIASES))
def test_no_alias_hides_an_any(name):
    assert not re.search(r"\bAny\b", repr(EXPORTED[name]))


# Examples


@pytest.fixture(scope="module")
def remembered():
    """The slow functions, such that examples which make the same call share its result."""
    results = {}

    def remembering(function):
        def call(*given, **keywords):
            key = repr((function.__name__, given, keywords))
            if key not in results:
                results[key] = function(*given, **keywords)
            return results[key]

        return call

    return {name: remembering(FUNCTIONS[name]) for name in ("calibrate", "calibrate_many")}


def undescribed_columns(result):
    """Of a series such as tfr_1 to tfr_5plus one will do, and an interval goes with its figure."""

    def stem(word):
        return re.sub(r"_\d.*|(?<=\w)(_posterior)?_(low|high)$", "", word)

    text = " ".join(base.__doc__ or "" for base in our_bases(type(result)))
    known = {stem(word) for word in re.findall(r"\w+", text)} | comfert.Parameters().keys()
    tables = {line.target.id: getattr(result, line.target.id) for line in fields(type(result))}
    return [
        f"{name}.{column}"
        for name, table in tables.items()
        if isinstance(table, pd.DataFrame)
        for column in table
        if not {stem(column), column.partition("[")[0]} & known
    ]


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.slow] if SLOW.search(thing.__doc__ or "") else [])
        for name, thing in WITH_EXAMPLES.items()
    ],
)
def test_an_example_runs_and_its_results_have_the_columns_described(
    name, remembered, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    for function, stand_in in remembered.items():
        monkeypatch.setattr(comfert, function, stand_in)
    text, report = WITH_EXAMPLES[name].__doc__, []
    example = doctest.DocTestParser().get_doctest(text, {"comfert": comfert}, name, None, 0)
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE)
    failed, tried = runner.run(example, out=report.append, clear_globs=False)
    assert not failed, "".join(report)
    assert tried
    made = [x for x in example.globs.values() if type(x) in CLASSES.values()]
    assert [
        column for x in made if dataclasses.is_dataclass(x) for column in undescribed_columns(x)
    ] == []
