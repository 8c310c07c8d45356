import csv
import json
import os
import signal
import stat
import struct
import subprocess
import sys
from unittest.mock import Mock

import pytest
from files.samples import DENSE_SDPA, LP, OPTIMUM, SAMPLES, edited

import adacone
from adacone._interfaces import cli as _cli

COMMAND = [sys.executable, "-m", "adacone", "solve"]
INFEASIBLE = edited(LP, "y free", "z <= 1\n y <= 0")
UNBOUNDED = edited(LP, "- z +", "+ 9 z +", "x - z >=", "x + z >=")
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals, links and devices")


@pytest.fixture
def model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = tmp_path / "my model.lp"
    path.write_text(LP)
    return path


@pytest.fixture
def run(capfd):
    def run(*arguments):
        return _cli.main(["solve", *map(str, arguments)]), *capfd.readouterr()

    return run


def strict_json(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


@pytest.mark.parametrize("kind", SAMPLES)
def test_json_is_one_object(run, model, kind):
    path = model.with_suffix(f".{kind}")
    path.write_text(SAMPLES[kind])
    code, out, err = run(path, "--json")
    report = strict_json(out)
    assert (code, err, report["status"], report["format_version"]) == (0, "", "optimal", 1)
    assert report["objective"] == pytest.approx(OPTIMUM)


@pytest.mark.parametrize("flags", [[], ["--quiet"]])
def test_the_summary_is_printed_once_with_or_without_the_log(run, model, flags):
    out = run(model, *flags)[1]
    summary = dict(line.split(":", 1) for line in out.splitlines() if ":" in line)
    assert summary["status"].split()[0] == "optimal"
    assert float(summary["objective"]) == pytest.approx(OPTIMUM)
    assert (out.count("status:"), "iter " in out) == (1, not flags)


@pytest.mark.parametrize(
    ("text", "flags", "status", "code"),
    [
        (INFEASIBLE, [], "infeasible", 3),
        (UNBOUNDED, [], "unbounded", 4),
        (LP, ["--method", "plain", "--max-iter", 1], "iteration_limit", 5),
        (LP, ["--method", "plain", "--time-limit", 1e-9], "time_limit", 5),
    ],
    ids=["infeasible", "unbounded", "iterations", "time"],
)
def test_exit_codes(run, model, text, flags, status, code):
    model.write_text(text)
    found, out, _ = run(model, "--json", "--output", "out.json", *flags)
    written = strict_json(model.with_name("out.json").read_text())
    assert (found, strict_json(out)["status"], written["status"]) == (code, status, status)
    if code in (3, 4):
        assert strict_json(out)["objective"] is None
        assert any(entry["ray"] for entry in written["rows" if code == 3 else "columns"])


def test_every_status_has_an_exit_code_and_every_code_is_in_the_help(capsys):
    with pytest.raises(SystemExit, match="0"):
        _cli.main(["solve", "--help"])
    first_words = {line.split()[0] for line in capsys.readouterr().out.splitlines() if line.strip()}
    assert {str(code.value) for code in _cli.Exit} <= first_words
    assert set(_cli._EXITS) == set(adacone.Status)


def test_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        _cli.main(["--version"])
    assert capsys.readouterr().out == f"adacone {adacone.__version__}\n"


@pytest.mark.parametrize(("name", "delimiter", "y"), [("out.sol", "\t", "@ÿ"), ("out.CSV", ",", "'@ÿ")])
def test_the_solution_has_the_models_names(run, model, name, delimiter, y):
    model.write_text(LP.replace(" y ", " @ÿ "), encoding="utf-8")
    assert run(model, "-o", name)[0] == 0
    with open(name, encoding="utf-8", newline="") as file:
        table = {(row["kind"], row["name"]): row for row in csv.DictReader(file, delimiter=delimiter)}
    assert table["result", "status"]["value"] == "optimal"
    expected = {
        ("column", "x"): (3, 0.5),
        ("column", y): (1, 0),
        ("column", "z"): (1, 0),
        ("row", "cap"): (4, 2.5),
        ("row", "link"): (2, 0),
        ("row", "mix"): (3, -0.5),
    }
    for key, pair in expected.items():
        assert (float(table[key]["value"]), float(table[key]["dual"])) == pytest.approx(pair, abs=1e-6)
    assert sorted(os.listdir()) == [model.name, name]


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["absent.mps"], 1, "cannot read absent.mps"),
        (["."], 1, "cannot read ."),
        ([__file__], 1, "unknown format"),
        ([], 2, "FILE"),
        (["my model.lp", "--tolerance", "1"], 2, "--tolerance"),
        (["my model.lp", "--tol", "small"], 2, "--tol"),
        (["my model.lp", "--tol", "-1"], 2, "tol"),
        (["my model.lp", "--tol", "nan"], 2, "tol"),
        (["my model.lp", "--time-limit", "-1"], 2, "time_limit"),
        (["my model.lp", "--threads", "0"], 2, "threads"),
        (["my model.lp", "--method", "best"], 2, "paper"),
    ],
)
def test_a_mistake_gets_one_line(run, model, arguments, code, message):
    found, out, err = run(*arguments, "--json")
    assert (found, err.count("\n"), strict_json(out)["status"]) == (code, 1, "error")
    assert message in err


@pytest.mark.parametrize("output", ["absent/out.sol", ".", "my model.lp", "other.mps", "same.txt"])
def test_a_bad_output_is_refused_before_solving(run, model, monkeypatch, output):
    monkeypatch.setattr(_cli, "solve", Mock(side_effect=AssertionError("solved")))
    model.with_name("other.mps").write_text("kept")
    os.link(model, "same.txt")
    code, _, err = run(model, "--output", output)
    assert code == 1
    assert "cannot write" in err
    assert (model.read_text(), model.with_name("other.mps").read_text()) == (LP, "kept")


def test_a_failed_write_keeps_the_old_solution_and_prints_the_result(run, model, monkeypatch):
    old = model.with_name("out.sol")
    old.write_text("old")
    monkeypatch.setattr(os, "fsync", Mock(side_effect=OSError(28, "No space left on device")))
    code, out, _ = run(model, "--json", "--output", old)
    assert (code, strict_json(out)["status"], old.read_text()) == (1, "optimal", "old")
    assert "No space left" in strict_json(out)["output_error"]
    assert sorted(os.listdir()) == [model.name, old.name]


def test_a_dat_file_is_overwritten_unless_it_is_a_model(run, model):
    model.with_name("dense.dat").write_text(DENSE_SDPA)
    assert [run(model, "-o", name)[0] for name in ("out.dat", "out.dat", "dense.dat")] == [0, 0, 1]
    assert model.with_name("dense.dat").read_text() == DENSE_SDPA


@posix_only
@pytest.mark.parametrize("mode", [0o600, 0o640, 0o666])
@pytest.mark.parametrize("name", ["out.sol", "link.sol"])
def test_a_replaced_solution_has_the_old_permissions_from_the_start(run, model, monkeypatch, mode, name):
    old, modes = model.with_name("out.sol"), []
    old.write_text("old")
    old.chmod(mode)
    os.utime(old, (0, 0))
    os.symlink(old, "link.sol")
    monkeypatch.setattr(os, "fsync", lambda file: modes.append(stat.S_IMODE(os.fstat(file).st_mode)))
    assert run(model, "-o", name)[0] == 0
    assert [*modes, stat.S_IMODE(old.stat().st_mode)] == [mode, mode]
    assert "optimal" in old.read_text()
    assert old.stat().st_mtime > 0


@posix_only
@pytest.mark.parametrize("may_chown", [True, False])
def test_a_replaced_solution_is_opened_to_no_other_group(run, model, monkeypatch, may_chown):
    old = model.with_name("out.sol")
    old.write_text("old")
    old.chmod(0o640)
    own = old.stat().st_gid
    other = next((group for group in os.getgroups() if group != own), own + 1)
    try:
        os.chown(old, -1, other)
    except OSError:
        pytest.skip("this user has no second group")
    if not may_chown:
        monkeypatch.setattr(os, "chown", Mock(side_effect=PermissionError))
    assert run(model, "-o", old)[0] == 0
    assert (old.stat().st_gid, stat.S_IMODE(old.stat().st_mode)) == (
        (other, 0o640) if may_chown else (own, 0o600)
    )


@pytest.mark.skipif(sys.platform != "linux", reason="sets a Linux access control list")
@pytest.mark.parametrize("holder", ["out.sol", "."])
def test_a_replaced_solution_has_the_old_access_control_list(run, model, holder):
    def lists():
        return [os.getxattr(old, name) for name in os.listxattr(old) if "acl" in name]

    old = model.with_name("out.sol")
    old.write_text("old")
    # Tag, rights and user: the owner and user 12345 may read and write, and the group and others may not.
    entries = [(1, 6, -1), (2, 6, 12345), (4, 0, -1), (16, 6, -1), (32, 0, -1)]
    packed = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)
    try:
        os.setxattr(holder, f"system.posix_acl_{'default' if holder == '.' else 'access'}", packed)
    except OSError:
        pytest.skip("this file system has no access control lists")
    before = lists()
    assert run(model, "-o", old)[0] == 0
    assert lists() == before


@posix_only
def test_links_and_pipes_are_written_through(run, model):
    os.symlink("real.sol", "link.sol")
    os.mkfifo("pipe")
    reader = os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)
    assert run(model, "-o", "link.sol")[0] == run(model, "-o", "pipe")[0] == 0
    assert os.path.islink("link.sol")
    assert os.read(reader, 10**5) == model.with_name("real.sol").read_bytes()
    os.close(reader)


@posix_only
def test_redirected_standard_output_is_added_to(model):
    log = model.with_name("log.txt")
    log.write_text("earlier\n")
    with log.open("a") as file:
        subprocess.run([*COMMAND, model, "-q", "-o", "/dev/stdout"], stdout=file, timeout=300, check=True)
    assert all(part in log.read_text() for part in ("earlier", "column\tx", "status:"))


def test_integers_and_warnings(run, model):
    model.write_text(edited(LP, "End", "General\n w\nEnd"))
    assert "--relax-integers" in run(model)[2]
    code, out, err = run(model, "--relax-integers", "--json")
    assert (code, strict_json(out)["status"], err.count("\n")) == (0, "optimal", 1)
    assert err.startswith("adacone: warning:")


@pytest.mark.parametrize(
    ("error", "code", "message"),
    [
        (KeyboardInterrupt(), 130, "interrupted"),
        (MemoryError(), 1, "out of memory"),
        (adacone.DeviceError("no GPU"), 1, "no GPU"),
    ],
)
def test_failures_outside_the_file(run, model, monkeypatch, error, code, message):
    monkeypatch.setattr(_cli, "solve", Mock(side_effect=error))
    found, out, _ = run(model, "--json")
    assert found == code
    assert message in strict_json(out)["message"]


@posix_only
def test_a_closed_pipe_is_silent(model):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, model], stdout=writer, stderr=subprocess.PIPE, timeout=300)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


@posix_only
def test_ctrl_c_keeps_the_best_iterate(model):
    model.write_text(edited(LP, "3 x", "3.1 x", "<= 4", "<= 4.3", "2 z", "2.7 z"))
    endless = ["--method", "plain", "--tol", "1e-300", "--max-iter", "1000000000", "--time-limit", "120"]
    with subprocess.Popen(
        [*COMMAND, model, *endless, "-o", "out.json"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        next(line for line in process.stdout if line.strip()[:1].isdigit() and "e-" in line)
        process.send_signal(signal.SIGINT)
        _, err = process.communicate(timeout=300)
    written = strict_json(model.with_name("out.json").read_text())
    assert (process.returncode, err, written["status"]) == (130, "", "interrupted")
    assert all(column["value"] is not None for column in written["columns"])
