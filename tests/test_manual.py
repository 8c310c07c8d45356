"""The manual's examples run, and print what their comments say."""

import ast
import csv
import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest
import yaml

import adacone
import adacone._interfaces.cli
import adacone_bench.cli
from adacone_bench.figures import gallery

ROOT = Path(__file__).resolve().parents[1]
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```$", re.MULTILINE | re.DOTALL)

# Every block of these pages is run.
WALKTHROUGHS = ["README.md", "docs/tutorial-solve.md", "docs/tutorial-benchmark.md"]
# Only the Python of these is run. Their commands, like all examples in files.md and gpu.md, need the reader's
# own files or hardware.
REFERENCE_PAGES = ["docs/solving.md", "docs/conflicts.md", "docs/interfaces.md"]
PROGRAMS = {"adacone": adacone._interfaces.cli.main, "adacone-bench": adacone_bench.cli.main}
# `make test-wheel` covers installing.
SET_UP = {"python3", "pip"}


def blocks(page):
    return BLOCK.findall((ROOT / page).read_text(encoding="utf-8"))


def promised_output(statement, lines):
    """What follows a `print`: the comment on its last line, or else the lines of comment below it."""
    if not ast.unparse(statement).startswith("print("):
        return []
    _, _, beside = lines[statement.end_lineno - 1].partition("  # ")
    below = re.match(r"(?:# .*\n)*", "\n".join([*lines[statement.end_lineno :], ""]))[0]
    return [beside] if beside else [line[2:] for line in below.splitlines()]


def run_python(code, namespace, capsys):
    for statement in ast.parse(code).body:
        capsys.readouterr()
        exec(compile(ast.Module([statement], []), "<manual>", "exec"), namespace)
        if promised := promised_output(statement, code.splitlines()):
            assert capsys.readouterr().out.splitlines() == promised, ast.unparse(statement)


def run_shell(code, monkeypatch):
    """Runs our own commands in this process, which saves importing everything for each."""
    for line in code.replace("\\\n", "").splitlines():
        program, *arguments = shlex.split(line, comments=True)
        if program == "make":
            assert f"\n{arguments[0]}:" in (ROOT / "Makefile").read_text(encoding="utf-8"), line
        elif program == "cat":
            assert Path(*arguments).read_text(encoding="utf-8"), line
        elif program not in SET_UP:
            monkeypatch.setattr(sys, "argv", [program, *arguments])
            assert PROGRAMS[program]() == 0, line


@pytest.mark.parametrize("page", WALKTHROUGHS)
def test_a_reader_can_follow_the_page(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    # Drawing takes most of the time of a small run, so only the figures that the page names are drawn.
    named = re.findall(r"`(plots/\S+\.(?:html|png))`", (ROOT / page).read_text(encoding="utf-8"))
    render, wanted = gallery._render, {Path(path).stem for path in named}
    monkeypatch.setattr(
        gallery,
        "_render",
        lambda rows, name, *rest: (
            render(rows, name, *rest) if name in wanted else gallery.Drawing(name, "", "", b"", b"")
        ),
    )

    assert {language for language, _ in blocks(page)} == {"python", "sh"}
    namespace = {}
    for language, code in blocks(page):
        if language == "python":
            run_python(code, namespace, capsys)
        else:
            run_shell(code, monkeypatch)

    # The harness ends with code 0 whatever the solvers did.
    for table in tmp_path.glob("results/*/results.csv"):
        with table.open(newline="", encoding="utf-8") as file:
            assert {row["status"] for row in csv.DictReader(file)} == {"optimal"}, table
    assert all(Path(path).stat().st_size for path in named)


def test_the_tutorials_policy_is_the_one_that_its_commands_run():
    page, plugin = (ROOT / "docs/tutorial-benchmark.md").read_text(encoding="utf-8"), ROOT / "examples/plugin"
    assert (plugin / "momentum.py").read_text(encoding="utf-8").partition("\n\n")[2] in page
    assert (plugin / "solver/momentum.yaml").read_text(encoding="utf-8") in page


@pytest.mark.parametrize("page", REFERENCE_PAGES)
def test_the_python_examples_hold(page, capsys):
    examples = [code for language, code in blocks(page) if language == "python"]
    assert examples
    namespace = {}
    for code in examples:
        if "cvxpy" in code:
            pytest.importorskip("cvxpy")
        run_python(code, namespace, capsys)


@pytest.mark.parametrize("code", ["print(1 + 1)  # 3\n", "print('a\\nb')\n# a\n# c\n"])
def test_a_wrong_comment_is_caught(code, capsys):
    with pytest.raises(AssertionError, match="print"):
        run_python(code, {}, capsys)


def test_the_api_reference_has_every_public_name():
    page = (ROOT / "docs/api.rst").read_text(encoding="utf-8")
    assert set(adacone.__all__) <= set(re.findall(r"^\.\. auto\w+:: adacone\.(\w+)", page, re.MULTILINE))


def test_the_citation_is_of_this_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert citation["version"] == adacone.__version__
