"""Install the project as users do, from a wheel and from a git URL, and use each outside the checkout.

The wheel is built from the sdist of the working tree, and reuses the checkout's engine, so run `make engine`
first. The git URL gives the last commit, which pip compiles from nothing.
"""

import csv
import json
import shutil
import subprocess
import sys
import tarfile
import tempfile
import venv
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENGINE = "solver/adacone/_engine"

SOLVE_AGAIN = """
import json

import adacone

solver = adacone.Solver(adacone.Problem([[1, 1, 1], [1, -1, 0]], [4, 1], [1, 2, 3]))
first = solver.solve()
solver.update(b=[5, 1])
second = solver.solve(warm_start=first)
print(json.dumps([adacone.__file__, [[each.status, round(each.objective, 6)] for each in (first, second)]]))
"""


def run(*command: object, cwd: Path) -> str:
    return subprocess.run(
        list(map(str, command)), cwd=cwd, check=True, stdout=subprocess.PIPE, text=True
    ).stdout


def build(kind: str, source: Path, folder: Path) -> Path:
    run(sys.executable, "-m", "build", "--no-isolation", f"--{kind}", "--outdir", folder, source, cwd=ROOT)
    (built,) = folder.iterdir()
    return built


def build_wheel(folder: Path) -> Path:
    sources = {path.name for path in (ROOT / ENGINE).iterdir() if path.suffix in (".py", ".pxd", ".pyx")}
    with tarfile.open(build("sdist", ROOT, folder / "sdist")) as sdist:
        compiled = [name for name in sdist.getnames() if "/compiled/" in name]
        assert not compiled, f"the sdist holds {compiled}"
        sdist.extraction_filter = getattr(tarfile, "data_filter", None)
        sdist.extractall(folder / "unpacked")
    (unpacked,) = (folder / "unpacked").iterdir()
    builds = shutil.copytree(ROOT / ENGINE / "compiled", unpacked / ENGINE / "compiled")
    (builds / "checked").mkdir(exist_ok=True)
    (builds / "checked" / "sources.json").touch()

    wheel = build("wheel", unpacked, folder / "wheel")
    with zipfile.ZipFile(wheel) as archive:
        names = set(archive.namelist())
    needed = {f"adacone/_engine/{name}" for name in (*sources, "compiled/baseline/sources.json")}
    missing = {*needed, "adacone/py.typed", "adacone_bench/conf/config.yaml"} - names
    assert not missing, f"the wheel lacks {missing}"
    assert not [name for name in names if "/checked/" in name], "the wheel holds the build with bounds checks"
    assert "-cp311-abi3-" in wheel.name, wheel.name
    return wheel


def install(source: str, folder: Path) -> Path:
    """Installs into the folder's environment, in place of any adacone, and returns where its commands are."""
    pip = sys.executable, "-m", "pip", "--disable-pip-version-check", "--quiet", "--python", folder / "env"
    if (folder / "env").exists():
        run(*pip, "uninstall", "--yes", "adacone", cwd=folder)
    else:
        venv.create(folder / "env")
    run(*pip, "install", "--no-compile", "-c", ROOT / "constraints.txt", source, cwd=folder)
    return folder / "env" / ("Scripts" if sys.platform == "win32" else "bin")


def check_solver(scripts: Path, folder: Path) -> None:
    answer = json.loads(run(scripts / "adacone", "solve", ROOT / "examples/bakery.lp", "--json", cwd=folder))
    assert answer["status"] == "optimal", answer

    imported, answers = json.loads(run(scripts / "python", "-c", SOLVE_AGAIN, cwd=folder))
    assert answers == [["optimal", 5.5], ["optimal", 7.0]], answers
    assert Path(imported).resolve().is_relative_to(scripts.parent.resolve()), f"adacone came from {imported}"


def check_harness(scripts: Path, folder: Path) -> None:
    run(scripts / "adacone-bench", "experiment=lp", "sizes=[100,200]", "name=check", cwd=folder)
    # The harness ends with code 0 whatever its workers did, so the table has to show that they solved.
    with (folder / "results/check/results.csv").open(newline="", encoding="utf-8") as file:
        passed = {row["solver"] for row in csv.DictReader(file) if row["passed"] == "True"}
    assert {"auto", "paper", "piqp"} <= passed, f"only {passed} passed"
    assert list((folder / "plots/check").glob("*.png")), "no figure was drawn"


def main(scratch: Path) -> None:
    sources = {"wheel": str(build_wheel(scratch)), "git": f"git+{ROOT.as_uri()}"}
    for name, source in sources.items():
        scripts, folder = install(source, scratch), scratch / f"from-{name}"
        folder.mkdir()
        check_solver(scripts, folder)
        check_harness(scripts, folder)
        print(f"The {name} install solves, solves again and runs the harness.", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
