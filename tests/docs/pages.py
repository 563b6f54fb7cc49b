"""The code blocks of a page, carried out in order as a reader would.

| A block that                         | Is                                                    |
|--------------------------------------|-------------------------------------------------------|
| begins with a comment naming a file  | saved under that name                                 |
| is other `sh` or `python`            | run, in one folder and one namespace for the page     |
| is `text`                            | compared with what the block before it printed        |
| is `math`                            | passed over                                           |
| follows `<!-- not run: why -->`      | only parsed, so that its commands and flags are right |
| follows `<!-- not compared: why -->` | passed over, if it is `text`                          |
"""

import contextlib
import io
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import typer

from chauc_sim.cases.files import CaseSettings
from chauc_sim.cli.main import app, main
from chauc_sim.study.scenario_file import load_scenario, parse_assignment
from chauc_sim.support import typed
from tests.docs.printed import not_printed, rewritten, unfounded_figures

_BLOCK = re.compile(
    r"^(<!-- not (?:run|compared): .+ -->\n)?```(\w*)\n((?s:.*?))^```\n*", re.MULTILINE
)
_FILE = re.compile(r"[#%] ([\w/]+\.\w+)\n")


class Block(NamedTuple):
    mark: str
    language: str
    text: str
    span: tuple[int, int]  # of its text in the page
    next_paragraph: str

    def commands(self):
        lines = self.text.replace("\\\n", " ").splitlines()
        return [words for line in lines if (words := shlex.split(line, comments=True))]


def blocks(page):
    text = page.read_text(encoding="utf-8")
    return [
        Block(*found.groups(""), found.span(3), re.split(r"\n\n|```", text[found.end() :])[0])
        for found in _BLOCK.finditer(text)
    ]


def compare(outputs):
    for block, printed in outputs:
        assert block.text.strip(), "a `text` block is empty"
        missing = not_printed(block.text, printed)
        assert not missing, f"the page shows {missing}, but the example printed:\n{printed}"


def rewrite(page, outputs):
    text = page.read_text(encoding="utf-8")
    for block, printed in reversed(outputs):
        begin, end = block.span
        text = text[:begin] + rewritten(block.text, printed) + text[end:]
    page.write_text(text, encoding="utf-8")


def unfounded_prose(page):
    """Figures in the paragraph after a `text` block that no block up to there has."""
    so_far, figures = "", []
    for block in blocks(page):
        so_far += block.text
        if block.language == "text":
            figures += unfounded_figures(block.next_paragraph, so_far)
    return figures


def follow(page):
    """Each `text` block, with what was printed before it."""
    names, printed = {"__name__": "__main__"}, ""
    for block in blocks(page):
        if block.mark:
            assert "not run" in block.mark or block.language == "text", block.mark
            _parse(block)
        elif block.language == "text":
            yield block, printed
            printed = ""
        elif block.language != "math":
            assert "error: " not in printed, printed
            with (
                contextlib.redirect_stdout(io.StringIO()) as stream,
                contextlib.redirect_stderr(stream),
            ):
                _carry_out(block, names)
            printed = stream.getvalue()
    assert "error: " not in printed, printed


def _carry_out(block, names):
    if file := _FILE.match(block.text):
        Path(file[1]).write_text(block.text, encoding="utf-8")
    elif block.language == "python":
        exec(block.text, names)
    else:
        assert block.language == "sh", f"name the file, or say why it is not run:\n{block.text}"
        for program, *arguments in block.commands():
            {"chauc": _chauc, "python": _python}[program](arguments)


def _chauc(arguments):
    try:
        with mock.patch.object(sys, "argv", ["chauc", *arguments]):
            main()
    except SystemExit as end:
        printed = sys.stdout.getvalue()
        assert not end.code or "error: " in printed, printed


def _python(arguments):
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True)
    assert not done.returncode, done.stderr
    print(done.stdout)


def _parse(block):
    if block.language == "python":
        compile(block.text, "a block", "exec")
    elif block.language == "toml":
        assert block.text.startswith("# case.toml"), "any other TOML can be saved and run"
        typed.build(CaseSettings, tomllib.loads(block.text))
    elif block.language == "sh":
        for program, *arguments in block.commands():
            files = [word for word in arguments if word.startswith(("scenarios/", "examples/"))]
            assert all(Path(file).exists() for file in files), files
            if program == "chauc":
                _parse_command(arguments)


def _parse_command(arguments):
    command = typer.main.get_command(app)
    while hasattr(command, "commands"):
        command = command.commands[arguments.pop(0)]
    given = command.make_context("chauc", arguments).params
    load_scenario(None, dict(map(parse_assignment, given.get("assignments") or ())))
