"""Build the sdist and from it the wheel, install that outside the checkout, and use it."""

import json
import subprocess
import sys
import tempfile
import venv
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def run(*command: object, cwd: Path) -> str:
    return subprocess.run(
        list(map(str, command)), cwd=cwd, check=True, stdout=subprocess.PIPE, text=True
    ).stdout


def main(folder: Path) -> None:
    run(sys.executable, "-m", "build", "--outdir", folder, ROOT, cwd=folder)
    (wheel,) = folder.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        missing = {"adacone/py.typed", "adacone_bench/conf/config.yaml"} - set(archive.namelist())
    assert not missing, f"the wheel lacks {missing}"

    venv.create(folder / "env")
    scripts = folder / "env" / ("Scripts" if sys.platform == "win32" else "bin")
    pip = sys.executable, "-m", "pip", "--python", folder / "env"
    run(*pip, "install", "--quiet", "--no-compile", "-c", ROOT / "constraints.txt", wheel, cwd=folder)

    answer = json.loads(run(scripts / "adacone", "solve", ROOT / "examples/bakery.lp", "--json", cwd=folder))
    assert answer["status"] == "optimal", answer
    run(scripts / "adacone-bench", "experiment=lp", "sizes=[100,200]", "name=wheel", cwd=folder)
    assert (folder / "results/wheel/results.csv").is_file()
    assert list((folder / "plots/wheel").glob("*.png")), "no figure was drawn"
    print(f"{wheel.name} installs, solves and draws")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
