import csv
import gc
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pooch
import pytest

from adacone_bench import cli
from adacone_bench.figures.gallery import Drawing
from adacone_bench.jobs import Contestant, Family, Job
from adacone_bench.running.runner import Workplace

PLUGINS = Path(__file__).with_name("plugins")
EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "plugin"


@pytest.fixture(autouse=True)
def no_public_downloads(tmp_path, monkeypatch):
    """No test touches the user's cache, or asks any server but one on the loopback address."""
    download = pooch.HTTPDownloader.__call__

    def guarded(self, url, *arguments):
        assert url.startswith("http://127.0.0.1:")
        return download(self, url, *arguments)

    monkeypatch.setenv("ADACONE_DATA", str(tmp_path / "cache"))
    monkeypatch.setattr(pooch.HTTPDownloader, "__call__", guarded)


@pytest.fixture
def solves(tmp_path, monkeypatch):
    """Moves to an empty folder. Call it for the mock solver's solves so far: (size, process id, tol)."""
    log = tmp_path / "solves.log"
    log.touch()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MOCK_LOG", str(log))
    monkeypatch.syspath_prepend(PLUGINS)
    return lambda: [(int(n), int(pid), tol) for n, pid, tol in map(str.split, log.read_text().splitlines())]


@pytest.fixture
def mock_job(solves):
    def make(act=None, size=4, seed=0, options=None, **fields):
        options = {"act": act, **(options or {})}
        solver = Contestant(act or "honest", {"_target_": "mocks.Mock", "options": options})
        return Job(Family(name="simplex", _target_="mocks.simplex").instance(size, seed), solver, **fields)

    return make


@pytest.fixture
def bench(solves, monkeypatch, capsys):
    """Runs the command in this process, and returns its exit code, output and error output."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["adacone-bench", *map(str, arguments)])
        return cli.main(), *capsys.readouterr()

    return run


@pytest.fixture(scope="module")
def workplace():
    with closing(Workplace()) as shared:
        yield shared


@pytest.fixture
def one_worker(workplace, monkeypatch, solves):
    """A file's commands share their worker, which saves starting one for each. Not for the mock solver."""
    monkeypatch.syspath_prepend(EXAMPLE)
    monkeypatch.setattr(
        cli, "Workplace", lambda: SimpleNamespace(worker=workplace.worker, close=lambda: None)
    )


@pytest.fixture
def figures(monkeypatch):
    """Keeps each figure by its name, in place of laying it out and saving it, which is the slow part."""
    drawn = {}

    def keep(rows, name, function, title, caption):
        drawn[name] = function(rows)
        return Drawing(name, title, caption, b"", b"")

    monkeypatch.setattr("adacone_bench.figures.gallery._render", keep)
    return drawn


@pytest.fixture
def no_figures(monkeypatch):
    """Drawing takes most of the time of a small run."""
    monkeypatch.setattr("adacone_bench.publish.draw", lambda table: [])


@pytest.fixture
def mock_sweep(no_figures):
    """The arguments for the mock solver alone, on three small sizes."""
    only_mock = ["experiment=accuracy", "experiment.accuracy.ours=[]", "rivals=[mock]", "problems=[simplex]"]
    return [
        f"--config-dir={PLUGINS}",
        *only_mock,
        "sizes=[4,5,6]",
        "accuracies=[1e-6]",
        "threads=1",
        "name=m",
    ]


@pytest.fixture
def start_bench(solves):
    """Starts the command as a process of its own. With `draw=False` its report has no figures."""
    started = []

    def start(*arguments, draw=True):
        code = "import sys; from adacone_bench.cli import main; sys.exit(main())"
        if not draw:
            code = f"from adacone_bench import publish; publish.draw = lambda table: []; {code}"
        code = f"import gc; gc.set_threshold({gc.get_threshold()[0]}); {code}"
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
        started.append(subprocess.Popen([sys.executable, "-X", "utf8", "-c", code, *arguments], **pipes))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


@pytest.fixture
def read_csv():
    def read(name):
        with Path("results", name, "results.csv").open(newline="", encoding="utf-8") as file:
            return list(csv.DictReader(file))

    return read
