"""Every name that was ever released is still there. Add to public_surface.txt; never take out."""

import dataclasses
import inspect
import re
from pathlib import Path

import pytest
import typer.main

import comfert
import inputs
from comfert.cli import app, flags

LINES = Path(__file__).with_name("public_surface.txt").read_text().splitlines()


def command_named(words):
    command = typer.main.get_command(app)
    for word in words:
        command = command.commands[word]
    return command


def is_there(line):
    if line.startswith("parameter "):
        return line.split()[1] in comfert.Parameters()
    if line.startswith("comfert "):
        _, *words, flag = line.split()
        command = command_named(words)
        known = [name for p in command.params for name in (*p.opts, *p.secondary_opts)]
        return flag in known or (flag == "--help" and command.add_help_option)
    if found := re.fullmatch(r"(\w+)\((\w+)\)(?: at (\d))?", line):
        parameters = inspect.signature(getattr(comfert, found[1])).parameters
        if found[3] is None or found[2] not in parameters:
            return found[2] in parameters
        own = list(parameters.values())[int(found[3])]
        return own.name == found[2] and own.kind is own.POSITIONAL_OR_KEYWORD
    name, _, member = line.partition(".")
    if not member:
        return name in comfert.__all__ and hasattr(comfert, name)
    kind = getattr(comfert, name)
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    return hasattr(kind, member) or member in [field.name for field in fields]


def test_every_released_name_is_there():
    assert len(LINES) > 850
    assert [line for line in LINES if not is_there(line)] == []


@pytest.mark.parametrize(
    "line",
    [
        *("parameter luck", "comfert rates --women", "simulate(unit)", "simulate(women) at 1"),
        *("Simulation.verdict", "fitting"),
    ],
)
def test_a_name_that_is_not_there_is_noticed(line):
    assert not is_there(line)


def test_the_reader_of_micro_data_is_where_the_manual_offers_it():
    from inputs import read_micro

    assert list(inspect.signature(read_micro).parameters)[:3] == ["source", "year", "columns"]


def test_each_option_of_the_readers_has_a_flag_and_a_description():
    assert list(flags.READING) == list(inputs.ReadOptions.__annotations__)
    for name in ("rates", "calibrate", "complete_cohorts", "backtest", "recuperation"):
        described = re.findall(r"(?m)^\s+(\w+): ", getattr(comfert, name).__doc__)
        assert set(flags.READING) <= set(described), name


def test_a_misspelt_keyword_is_refused():
    with pytest.raises(TypeError, match=r"rates\(\) got an unexpected keyword argument 'units'"):
        comfert.rates("Spain", units="woman")
