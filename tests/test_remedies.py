"""Every option that an error names exists on the command that raises it, and reaches its table."""

import ast
import inspect
import re
from functools import cache
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path
from pkgutil import iter_modules
from types import ModuleType

import pytest

import comfert
from comfert.cohort import methods
from inputs import Orders
from inputs.errors import InputError, option, without_options

from .test_public_surface import command_named

OURS = ("comfert", "inputs", "duration", "calibration")
EVERY = frozenset(["every flag"])
# By command, the code that it refers to and cannot run.
NO_TABLES = ("with_tables", "Choices")  # it gives `load_model` none
NEVER_RUN = {
    "simulate": ("_PICK",),  # for the kinds of table with `country_option`
    "decompose": (*NO_TABLES, "Change"),  # its changes lie within the run
    "scenario": ("Surface",),  # only the cohort methods call `require_years`
    "explore": ("Surface", "edition_for", "checked_edition"),  # it asks for no edition
    "census": NO_TABLES,
    "parameters": NO_TABLES,
    "duration project": ("backtest", "model_equations"),  # these ran when the model was fitted
}


def commands(words=()):
    found = getattr(command_named(list(words)), "commands", None)
    return (
        [one for name in found for one in commands((*words, name))] if found else [" ".join(words)]
    )


def flags_of(command):
    return {flag for one in command_named(command.split()).params for flag in one.opts}


@cache
def definitions(module):
    """A module's top-level statements by the names that they define, and where it imports from."""
    tree = ast.parse(inspect.getsource(import_module(module)))
    defined, imported = {}, {}
    for node in tree.body:
        targets = getattr(node, "targets", [getattr(node, "target", node)])
        for target in targets:
            defined[getattr(target, "name", getattr(target, "id", None))] = node
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            package = import_module(module).__package__
            origin = resolve_name("." * node.level + (node.module or ""), package)
            imported |= {one.asname or one.name: (origin, one.name) for one in node.names}
    return defined, imported


def resolve(module, name):
    if not module.startswith(OURS):
        return None
    defined, imported = definitions(module)
    if name in defined:
        return module, name
    value = getattr(import_module(module), name, None)
    if isinstance(value, ModuleType):
        return value.__name__, None
    if name in imported:
        return resolve(*imported[name])
    return (value.__module__, name) if inspect.isfunction(value) else None


def withheld(node):
    """The flags that this function, block or call keeps out of its errors' remedies."""
    if isinstance(node, ast.Call) and ast.unparse(node.func) == "read_input":
        return EVERY  # it calls the reader that it is given
    if isinstance(node, ast.Try) and "with_remedy" in "".join(map(ast.unparse, node.handlers)):
        return EVERY
    if isinstance(node, ast.Try):
        renamed = re.findall(r"with_keyword\('(\w+)'", "".join(map(ast.unparse, node.handlers)))
        return frozenset(map(flag, renamed))
    guards = [*getattr(node, "decorator_list", []), *getattr(node, "items", [])]
    for guard in (getattr(guard, "context_expr", guard) for guard in guards):
        if isinstance(guard, ast.Call) and ast.unparse(guard.func) == "without_options":
            return frozenset(flag(keyword.value) for keyword in guard.args) or EVERY
    return frozenset()


def parts(node, barred):
    """The nodes that run, which annotations do not, each with the flags withheld there."""
    yield node, barred
    inner = barred | withheld(node)
    for field, value in ast.iter_fields(node):
        within = barred if field == "handlers" else inner
        for child in value if isinstance(value, list) else [value]:
            if isinstance(child, ast.AST) and field not in ("annotation", "returns"):
                yield from parts(child, within)


def flag(keyword):
    return InputError(option(keyword)).for_command_line()


def flags_in(call):
    name = ast.unparse(call.func)
    if name == "option":
        return [flag(call.args[0].value)] if isinstance(call.args[0], ast.Constant) else []
    is_for_an_error = name == "spelled" or name.endswith("InputError")
    text = re.sub("`comfert .*?`", "", ast.unparse(call)) if is_for_an_error else ""
    return re.findall(r"--[a-z][-a-z]+", text)


@cache
def uses(module, name):
    """What a definition refers to and the flags that it names, each with the flags withheld."""
    places, flags = set(), set()
    known = definitions(module)[0] if module.startswith(OURS) else {}
    for node, barred in parts(known[name], frozenset()) if name in known else ():
        if barred >= EVERY:
            continue
        if isinstance(node, ast.Name):
            places.add((resolve(module, node.id), barred))
        elif isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
            owner = resolve(module, node.value.id)
            if owner and owner[1] is None:
                places.add((resolve(owner[0], node.attr), barred))
        elif isinstance(node, ast.Call):
            flags |= set(flags_in(node)) - barred
    return [(place, barred) for place, barred in places if place and place[1]], flags


def named_flags(command):
    """Each flag in the code that a command can reach, with a chain of names that leads to it."""
    *group, name = command.split()
    modules = [f"comfert.cli.{module}" for module in group or ("model", "lookup")]
    function = command_named(command.split()).callback.__name__
    todo = [((module, function), frozenset(), ()) for module in modules]
    if group == ["cohort"] and name in ("complete", "backtest"):  # the methods are not imported
        files = (f"{methods.__name__}.{file.name}" for file in iter_modules(methods.__path__))
        todo += [((file, "METHODS"), frozenset(), ()) for file in files]
    seen, found = set(), {}
    for place, barred, chain in todo:
        if (place, barred) not in seen and place[1] not in NEVER_RUN.get(command, ()):
            seen.add((place, barred))
            places, flags = uses(*place)
            todo += [(other, barred | more, (*chain, place[1])) for other, more in places]
            found = dict.fromkeys(flags - barred, " > ".join((*chain, place[1]))) | found
    return found


@pytest.mark.parametrize("command", commands())
def test_an_error_names_only_options_of_its_command(command):
    """To mend this, add the flag, reword the remedy, or call the code `without_options`."""
    own = flags_of(command)
    assert {flag: chain for flag, chain in named_flags(command).items() if flag not in own} == {}


def test_the_search_finds_the_options_of_code_far_below_a_command():
    assert {"--exposure", "--reference", "--years", "--force"} <= set(named_flags("calibrate"))
    assert {"--where", "--year", "--formula"} <= set(named_flags("duration fit"))


def test_a_remedy_loses_only_the_sentences_that_cannot_be_followed():
    remedy = f"Give {option('sheet', 'No. 1')}. Or {option('unit')}. Or save it again."
    for keywords, left in ((["sheet"], "Or unit=. Or save it again."), ([], "Or save it again.")):
        with pytest.raises(InputError) as refused, without_options(*keywords):
            raise InputError("It is unclear.", remedy)
        assert refused.value.remedy == left


@pytest.mark.parametrize("with_rates", [False, True])
def test_each_remedy_for_orders_from_two_sources_mends_it(cli, shared, monkeypatch, with_rates):
    comfert.rates("Spain").to_csv("rates.csv", index=False)
    orders = shared / "cases/tables/orders_from_two_sources.txt"
    call = ["calibrate", "Spain", "--orders", orders, *["--rates", "rates.csv"] * with_rates]
    refusal = cli(*call).stderr
    assert ("--reference" in refusal) == ("--age-definition" in refusal) == (not with_rates)
    remedies = re.findall(r"(?:as in|with) (--[-\w]+ [\w:=]+)", refusal)
    assert len(remedies) == (2 if with_rates else 4)

    def stop(orders):
        raise InputError(" ".join(orders.notes))

    monkeypatch.setattr(Orders, "announced", stop)  # once it is read, and before the fit
    for remedy in remedies:
        assert "The rates are from ESP_01." in cli(*call, *remedy.split()).stderr


def test_a_projection_of_births_is_not_told_of_an_option_that_it_lacks(cli):
    Path("births.csv").write_text("year,age,births\n2030,20-24,900\n2030,25-29,2100\n")
    refusal = cli("scenario", "Spain", "--align", "births.csv").stderr
    assert "column `exposure`" in refusal
    assert "--exposure" not in refusal
