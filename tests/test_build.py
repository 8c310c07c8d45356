"""Which build of the engine is loaded, how a stale one is refused, and what the build script makes again."""

import json
import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import adacone
from adacone._engine import builds
from adacone_bench import config
from adacone_bench.errors import BuildError
from adacone_bench.jobs import Job
from adacone_bench.running.runner import run_jobs
from adacone_bench.solvers.adacone import AdaCone

ROOT = Path(__file__).resolve().parents[1]
ENGINE = "solver/adacone/_engine"


def python(*arguments, **environment):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment, check=False)


def edit(path):
    path.write_text(path.read_text(encoding="utf-8") + "\n# edited\n", encoding="utf-8")


@pytest.fixture(autouse=True)
def the_usual_build(monkeypatch):
    monkeypatch.delenv("ADACONE_BUILD", raising=False)


@pytest.fixture
def engine(tmp_path, monkeypatch):
    """Points `builds` at a few sources, each of whose builds is current, on a processor with AVX2."""
    for name in ("typed.py", "typed.pxd", "native.pyx", "plain.py"):
        (tmp_path / name).write_text(f"# {name}")
    monkeypatch.setattr(builds, "SOURCES", tmp_path)
    monkeypatch.setattr(builds, "BUILDS", {name: tmp_path / name for name in builds.BUILDS})
    monkeypatch.setattr(builds, "_has_avx2", lambda: True)
    for name, folder in builds.BUILDS.items():
        folder.mkdir()
        builds.record_of(name).write_text(json.dumps(builds.digests()))
    return tmp_path


@pytest.mark.parametrize(
    ("has_avx2", "chosen", "loaded"),
    [
        (True, "", ["avx2", "baseline"]),
        (False, "", ["baseline"]),
        (True, "baseline", ["baseline"]),
        (True, "avx2", ["avx2", "baseline"]),
        (True, "checked", ["checked"]),
    ],
)
def test_the_build_suits_the_processor_unless_one_is_named(engine, monkeypatch, has_avx2, chosen, loaded):
    monkeypatch.setattr(builds, "_has_avx2", lambda: has_avx2)
    monkeypatch.setenv("ADACONE_BUILD", chosen)
    assert builds.folders_to_load() == [engine / name for name in loaded]


def test_a_platform_without_the_quicker_build_loads_the_baseline(engine):
    shutil.rmtree(engine / "avx2")
    assert builds.folders_to_load() == [engine / "baseline"]


@pytest.mark.parametrize(
    ("chosen", "cause"),
    [
        ("fast", "one of baseline, avx2, checked, not 'fast'"),
        ("avx2", "this processor cannot run"),
        ("checked", "it is not compiled. Run `make checked-engine`"),
    ],
)
def test_a_build_that_cannot_be_had_is_refused(engine, monkeypatch, chosen, cause):
    monkeypatch.setattr(builds, "_has_avx2", lambda: False)
    shutil.rmtree(engine / "checked")
    monkeypatch.setenv("ADACONE_BUILD", chosen)
    with pytest.raises(ImportError, match=cause):
        builds.folders_to_load()


@pytest.mark.parametrize("change", [edit, Path.unlink])
@pytest.mark.parametrize("name", ["typed.py", "typed.pxd", "native.pyx"])
def test_a_build_is_refused_once_a_source_changes(engine, name, change):
    change(engine / name)
    with pytest.raises(ImportError, match=rf"{name} has changed since it was compiled. Run `make engine`"):
        builds.folders_to_load()


def test_a_module_that_is_not_compiled_may_change(engine):
    edit(engine / "plain.py")
    assert builds.folders_to_load() == [engine / "avx2", engine / "baseline"]


@pytest.fixture
def package(tmp_path):
    """A copy of the real package."""
    source, ignored = Path(adacone.__file__).parent, shutil.ignore_patterns("checked")
    return shutil.copytree(source, tmp_path / "site" / "adacone", ignore=ignored)


def test_the_harness_refuses_a_stale_build_in_one_line(package):
    edit(package / "_engine" / "native.pxd")
    path = os.pathsep.join([str(package.parent), *sys.path])
    ended = python("-m", "adacone_bench", "--version", PYTHONPATH=path)
    (line,) = ended.stderr.splitlines()
    assert ended.returncode == 1
    assert line.startswith("adacone-bench: adacone's engine cannot be loaded, because native.pxd has changed")


def test_a_build_that_goes_stale_during_a_run_stops_it_and_fails_no_solver(package, tmp_path, monkeypatch):
    edit(package / "_engine" / "native.pyx")
    monkeypatch.syspath_prepend(package.parent)  # which only the worker will load
    job = Job(config.family("lp").instance(10, 0), config.solver("piqp"))
    with pytest.raises(BuildError, match=r"native\.pyx has changed.*make engine"):
        run_jobs([job], tmp_path / "results")
    assert not list(tmp_path.glob("results/runs/*"))


def test_stored_runs_are_stale_after_an_edit_of_any_source_or_under_another_build(package, monkeypatch):
    monkeypatch.setattr(adacone, "__file__", str(package / "__init__.py"))
    versions = [AdaCone().version()]
    for name in ("native.pxd", "native.pyx", "builds.py"):
        edit(package / "_engine" / name)
        versions.append(AdaCone().version())
    monkeypatch.setenv("ADACONE_BUILD", "checked")
    assert len({*versions, AdaCone().version()}) == 5


@pytest.fixture
def checkout(tmp_path):
    """The build script, beside an engine of two tiny modules. One reads the other's header."""
    shutil.copytree(ROOT / "tools", tmp_path / "tools")
    folder = tmp_path / ENGINE
    folder.mkdir(parents=True)
    for name in ("__init__.py", "builds.py"):
        shutil.copy(ROOT / ENGINE / name, folder)
    files = {
        "../__init__.py": "",
        "low.pxd": "cpdef int one()\n",
        "low.py": "def one():\n    return 1\n",
        "high.pyx": "from adacone._engine.low cimport one\n\ndef two():\n    return 2 * one()\n",
    }
    for name, text in files.items():
        (folder / name).write_text(text)
    return tmp_path


def pretend_to_build(checkout):
    """Leave the records of a current baseline build, with empty libraries. Returns the script's names."""
    script = runpy.run_path(str(checkout / "tools" / "build_engine.py"))
    folder = checkout / ENGINE / "compiled" / "baseline"
    folder.mkdir(parents=True)
    for module in ("low", "high", script["SHARED"]):
        (folder / (module + script["SUFFIX"])).touch()
    (folder / "sources.json").write_text(json.dumps(script["wanted_record"]("baseline")))
    assert script["outdated"](["baseline"]) == []
    return script


@pytest.mark.parametrize(
    ("name", "modules"), [("low.py", {"low"}), ("high.pyx", {"high"}), ("low.pxd", {"low", "high"})]
)
def test_only_the_modules_that_an_edit_touches_are_made_again(checkout, name, modules):
    script = pretend_to_build(checkout)
    edit(checkout / ENGINE / name)
    before, wanted = script["actual_record"]("baseline"), script["wanted_record"]("baseline")
    assert set(script["_changed_modules"](before, wanted)) == modules


def test_a_lost_library_or_another_directive_outdates_a_build(checkout):
    script = pretend_to_build(checkout)
    library = checkout / ENGINE / "compiled" / "baseline" / f"low{script['SUFFIX']}"
    library.unlink()
    assert script["outdated"](["baseline"]) == ["baseline"]
    library.touch()
    script["DIRECTIVES"]["cdivision"] = False
    assert script["outdated"](["baseline"]) == ["baseline"]


def test_a_failed_build_cannot_be_loaded_and_the_next_one_mends_it(checkout):
    script = pretend_to_build(checkout)
    # The shared module is most of the work of a small build, so the real one is borrowed.
    for name in script["released_builds"]():
        shutil.copytree(builds.BUILDS[name], checkout / ENGINE / "compiled" / name, dirs_exist_ok=True)
    build, low = checkout / "tools" / "build_engine.py", checkout / ENGINE / "low.py"
    use = ["-c", "from adacone._engine import high; print(high.two())"]

    low.write_text("def one(:\n")
    failed = python(build)
    assert (failed.returncode, failed.stderr.splitlines()[-1]) == (1, "adacone could not compile low")
    assert "low.py has changed" in python(*use, PYTHONPATH=str(checkout / "solver")).stderr

    low.write_text("def one():\n    return 21\n")
    assert python(build).stdout.startswith("Compiling 1 of the engine's modules")
    assert python(*use, PYTHONPATH=str(checkout / "solver")).stdout == "42\n"
    assert python(build).stdout == ""
    libraries = {path.name.split(".")[0] for path in checkout.rglob("*" + script["SUFFIX"])}
    assert libraries == {"low", "high", script["SHARED"]}


@pytest.mark.skipif(sys.platform == "win32", reason="the compiler there is always MSVC")
def test_without_a_compiler_the_build_asks_for_zig_and_else_says_what_to_install(checkout):
    build, absent = checkout / "tools" / "build_engine.py", {"CC": str(checkout / "no-compiler")}
    assert "ziglang" in python(build, "--requirements", **absent).stdout
    (checkout / "ziglang.py").write_text("raise SystemExit(1)")
    ended = python(build, PYTHONPATH=str(checkout), **absent)
    (line,) = ended.stderr.splitlines()
    assert (ended.returncode, "install gcc" in line) == (1, True)
