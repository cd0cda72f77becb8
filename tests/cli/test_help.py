"""Help pages and the messages of a run."""

import logging
import re

import pytest
import typer

from fstalign.cli import messages
from fstalign.cli.commands import COMMANDS, build_app


def test_every_command_is_under_one_heading(run):
    listed = re.findall(r"^  ([a-z-]+)  ", run("--help").stdout, re.MULTILINE)
    assert sorted(name for name in listed if not name.startswith("-")) == sorted(COMMANDS)


@pytest.mark.parametrize("name", COMMANDS)
def test_grouping_loses_no_flag(name):
    command = typer.main.get_command(build_app()).commands[name]
    page = command.get_help(typer.Context(command))
    for flag in command.params:
        if flag.param_type_name == "option":
            listed = re.findall(rf"^  (?:-\w, )?{max(flag.opts, key=len)}(?![\w-])", page, re.MULTILINE)
            assert len(listed) == (not flag.hidden), flag.opts


def test_a_log_file_gets_a_sign_of_life_and_no_figures(capsys, monkeypatch):
    monkeypatch.setattr(messages.Messages, "is_verbose", False)
    handler, now = messages.Messages(), messages.time.monotonic()
    record = logging.makeLogRecord({"msg": "pass 1: 0.123", "levelno": logging.INFO, "progress": "pass 1"})
    for seconds in 1, 60, 61:
        monkeypatch.setattr(messages.time, "monotonic", lambda seconds=seconds: now + seconds)
        handler.handle(record)
    assert capsys.readouterr().err == "pass 1\n"
