"""A few bytes that declare a huge model are refused before the memory is taken."""

import subprocess
import sys
import tracemalloc
from unittest.mock import Mock

import pytest
from files.samples import MPS

from adacone import ReadError
from adacone._files import limits
from adacone._files.mps import layout

N = 49_000_000
CBF = "VER\n3\nOBJSENSE\nMIN\n{}\nOBJACOORD\n1\n0 1\n"
ONE = "VAR\n1 1\nF 1\n"
HUGE = {
    "diagonal.dat-s": f"1\n1\n-{N}\n1.0\n1 1 1 1 1.0\n",
    "matrix.dat-s": "1\n1\n9000\n1.0\n1 1 1 1 1.0\n",
    "dense.dat": f"1\n1\n-{N}\n1.0\n{{1}}\n",
    "variables.cbf": CBF.format(f"VAR\n{N} 1\nL+ {N}"),
    "mean.cbf": CBF.format(f"VAR\n{N} 1\nGMEANABS {N}"),
    "rows.cbf": CBF.format(f"{ONE}CON\n{N} 1\nQ {N}"),
    "matrix_variable.cbf": CBF.format(f"{ONE}PSDVAR\n1\n9000"),
    "matrix_rows.cbf": CBF.format(f"{ONE}PSDCON\n1\n9000"),
    "only_together.cbf": CBF.format("VAR\n1000000 1\nF 1000000\nCON\n1000000 1\nF 1000000"),
    "only_once_rewritten.cbf": CBF.format("VAR\n500000 1\nGMEANABS 500000"),
}


def peak_of_refusal(parse, text, name, message):
    tracemalloc.start()
    try:
        with pytest.raises(ReadError, match=message):
            parse(text, name)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", HUGE)
def test_a_declared_size_is_held_against_the_free_memory(parse, monkeypatch, name):
    monkeypatch.setattr(limits, "free_bytes", lambda: 2**30)
    assert peak_of_refusal(parse, HUGE[name], name, "too large: .* GiB of memory .* 1.0 GiB is free") < 2**24


def test_a_cone_larger_than_its_section_is_not_built(parse):
    assert peak_of_refusal(parse, CBF.format(f"VAR\n1 1\nGMEANABS {N}"), "m.cbf", "add up to more") < 2**24


def test_a_large_model_that_fits_is_read(parse, monkeypatch):
    monkeypatch.setattr(limits, "free_bytes", lambda: 2**30)
    assert len(parse(HUGE["variables.cbf"].replace(str(N), "200000"), "m.cbf")["c"]) == 200_000


def test_running_out_of_memory_is_a_refusal(parse, monkeypatch):
    monkeypatch.setattr(layout, "scan", Mock(side_effect=MemoryError))
    with pytest.raises(ReadError, match="too large: the memory ran out"):
        parse(MPS, "m.mps")


@pytest.mark.skipif(sys.platform != "linux", reason="limits the address space as Linux does")
def test_the_command_honours_a_limit_on_the_address_space(tmp_path):
    path = tmp_path / "m.dat-s"
    path.write_text(HUGE["diagonal.dat-s"].replace(str(N), "2000000"))
    code = """
import resource, sys, psutil
from adacone._interfaces.cli import main
resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 2**29,) * 2)
sys.exit(main())
"""
    done = subprocess.run(
        [sys.executable, "-c", code, "solve", path], capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 1
    assert "2,000,001 variables and rows would take about 1.3 GiB" in done.stderr
