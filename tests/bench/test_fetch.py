"""The public collections, fetched from a mirror on the loopback address."""

import bz2
import gzip
import hashlib
import io
import os
import signal
import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

from adacone_bench import config
from adacone_bench.data import manifest
from adacone_bench.settings import plan

MODEL = b"Minimize\n obj: x + 2 y\nSubject To\n c: x + y >= 1\nEnd\n"
SUITE = ["experiment=suite", "experiment.suite.ours=[]", "rivals=[piqp]", "threads=1", "name=s"]


def matlab_qp():
    """min x² + y² + x + 3 with x + y ≥ 2 and y ≤ 0.5, in MATLAB's narrow types. The optimum is 7."""
    data = {
        "P": sp.csc_array(2 * np.eye(2)),
        "q": np.array([[1], [0]], np.uint8),
        "r": np.uint8(3),
        "A": sp.csc_array([[1.0, 1], [1, 0], [0, 1]]),
        "l": [[2], [-1e20], [-9.99e19]],
        "u": [[1e20], [1e20], [0.5]],
    }
    scipy.io.savemat(file := io.BytesIO(), data)
    return file.getvalue()


@pytest.fixture
def mirror(monkeypatch):
    """Serves `files` by address. A function in place of a file's bytes writes the body itself."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.asked.append(self.path)
            if (body := server.files.get(self.path, server.default)) is None:
                return self.send_error(404)
            if body == 429:
                self.send_response(429)
                self.send_header("Retry-After", "1800")
                return self.end_headers()
            self.send_response(200)
            self.send_header("Content-Length", "1000000" if callable(body) else str(len(body)))
            self.end_headers()
            return body(self.wfile) if callable(body) else self.wfile.write(body)

        def log_message(self, *arguments):
            pass

    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.files, server.asked, server.default = {}, [], None
    server.option = f"data_mirror=http://127.0.0.1:{server.server_port}"
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    monkeypatch.setattr("pooch.core.time", type("NoWait", (), {"sleep": lambda seconds: None}))
    yield server
    server.shutdown()
    server.server_close()


@pytest.fixture
def tiny(mirror, monkeypatch, no_figures, one_worker):
    """A collection with a file in each published form. Returns the arguments that run it."""
    forms = {
        "a.lp": MODEL,
        "b.lp.gz": gzip.compress(MODEL),
        "c.lp.bz2": bz2.compress(MODEL),
        "d.mat": matlab_qp(),
    }
    files = []
    for name, body in forms.items():
        mirror.files[f"/o/r/0/{name}"] = body
        known = {"status": "optimal", "objective": 7 if name == "d.mat" else 1, "tolerance": 1e-6}
        sha256 = hashlib.sha256(body).hexdigest()
        files.append(
            manifest.PublicFile("tiny", f"{name[0]}.lp.gz", f"o/r/0/{name}", sha256, len(body), known)
        )
    monkeypatch.setattr(manifest, "collections", lambda: {"tiny": files})
    return [*SUITE, "collections=[tiny]", mirror.option]


def cached():
    return sorted(path.name for path in Path("cache").rglob("*") if path.is_file())


def test_each_form_is_fetched_once_and_solved(bench, tiny, mirror, read_csv):
    assert bench(*tiny)[0] == 0
    found = [(row["instance"], row["status"], row["known"], row["wrong"]) for row in read_csv("s")]
    assert found == [
        (f"{n}.lp.gz", "optimal", known, "False") for n, known in zip("abcd", "1117", strict=True)
    ]
    Path("cache/tiny/a.lp").write_text("damaged on the disk")
    assert bench(*tiny)[0] == 0
    assert mirror.asked[4:] == ["/o/r/0/a.lp"]
    assert Path("cache/tiny/a.lp").read_bytes() == MODEL


@pytest.mark.parametrize(
    ("body", "cause", "tries"),
    [(b"damaged", "checksum", 3), (None, "404", 1), (lambda out: out.write(b"part"), "cut off", 3)],
)
def test_a_bad_download_is_named_and_kept_out_of_the_cache(bench, tiny, mirror, read_csv, body, cause, tries):
    mirror.files["/o/r/0/a.lp"] = body
    code, _, errors = bench(*tiny)
    assert (code, mirror.asked.count("/o/r/0/a.lp")) == (1, tries)
    assert all(word in errors.splitlines()[-1] for word in ("tiny/a.lp", cause))
    assert cached() == ["b.lp.gz", "c.lp.bz2", "d.mat"]
    assert [row["status"] for row in read_csv("s")] == ["skipped", *["optimal"] * 3]
    mirror.files["/o/r/0/a.lp"] = MODEL
    assert bench(*tiny)[0] == 0
    assert [row["status"] for row in read_csv("s")] == ["optimal"] * 4


def test_the_first_refusal_for_too_many_requests_stops_everything(bench, tiny, mirror):
    mirror.files["/o/r/0/b.lp.gz"] = 429
    code, _, errors = bench(*tiny)
    assert (code, mirror.asked, cached()) == (1, ["/o/r/0/a.lp", "/o/r/0/b.lp.gz"], ["a.lp"])
    assert all(words in errors for words in ("HTTP 429", "in 1800 seconds"))
    assert not Path("results").exists()


def test_offline_is_one_message_that_says_what_to_do(bench, tiny):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        code, _, errors = bench(*tiny, f"data_mirror=http://127.0.0.1:{closed.getsockname()[1]}")
    assert (code, cached()) == (1, [])
    assert "cannot be reached" in errors
    assert "data_dir" in errors


@pytest.mark.skipif(os.name == "nt", reason="these signals cannot be sent there")
@pytest.mark.parametrize("how", ["SIGKILL", "SIGTERM"])
def test_a_killed_fetch_leaves_nothing_in_the_cache(start_bench, mirror, monkeypatch, tmp_path, how):
    begun, ended = threading.Event(), threading.Event()
    mirror.default = lambda out: (out.write(b"x" * 200_000), begun.set(), ended.wait(60))
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    process = start_bench(*SUITE, "collections=[power]", mirror.option)
    assert begun.wait(60)
    process.send_signal(getattr(signal, how))
    _, errors = process.communicate()
    ended.set()
    assert cached() == []
    assert how == "SIGKILL" or (process.returncode, "interrupted" in errors) == (130, True)


def test_with_a_folder_nothing_is_fetched(bench, tiny, mirror, read_csv):
    Path("mine/tiny").mkdir(parents=True)
    for name in ("a.lp", "other.lp"):
        Path("mine/tiny", name).write_bytes(MODEL)
    assert bench(*tiny, "data_dir=mine")[0] == 0
    assert ([row["instance"] for row in read_csv("s")], mirror.asked) == (["a.lp", "other.lp"], [])
    jobs = plan(config.compose([*SUITE, "collections=[tiny]", "data_dir=mine", "published_only=true"])).jobs
    assert [job.instance.name for job in jobs] == ["a.lp"]


def test_the_default_run_needs_no_file_and_a_collection_brings_its_own_rivals():
    assert {job.instance.path for job in plan(config.compose([])).jobs} == {None}
    jobs = plan(config.compose(["experiment=suite", "collections=[qp,lp-large]", "max_files=3"])).jobs
    assert len({job.instance.name for job in jobs}) == 6
    assert {job.accuracy for job in jobs} == {1e-8}
    assert {job.instance.family for job in jobs if job.solver.name == "osqp"} == {"qp"}
    assert {job.instance.family for job in jobs if job.instance.options["relax_integers"]} == {"lp-large"}


def test_the_papers_profile_keeps_a_sets_own_rivals_and_has_others_for_a_folder(tmp_path):
    def rivals(*words):
        return {
            job.solver.name
            for job in plan(config.compose(["experiment=suite", "profile=paper", *words])).jobs
        }

    assert rivals("collections=[sdp]", "max_files=1") == {"auto", *config.public_sets()["sdp"]["rivals"]}
    (tmp_path / "a.lp").touch()
    assert {"gurobi", "mosek_interior", "highs"} <= rivals(f"data_dir='{tmp_path.as_posix()}'")


def test_every_collection_is_described_and_credited():
    sets = config.public_sets()
    assert set(sets) == set(manifest.collections())
    for name, files in manifest.collections().items():
        assert sets[name]["credit"]
        assert len({file.path for file in files}) == len(files) <= sets[name].get("whole", len(files))
        assert all(file.known and len(file.sha256) == 64 for file in files)


def test_the_manifest_holds_the_checksums_of_the_public_files(shared_data):
    for file in [*manifest.collections()["netlib"], *manifest.collections()["sdp"]]:
        packed = (shared_data / file.collection / file.name).read_bytes()
        published = packed if file.address.endswith(".gz") else gzip.decompress(packed)
        assert hashlib.sha256(published).hexdigest() == file.sha256
