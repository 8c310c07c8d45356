"""Our own kernels: how many launches they leave, that they compile for a GPU, and that they are checked."""

import shutil
import subprocess
import sys

import numpy as np
import pytest
from gpu import raw_kernel
from gpu.problems import SOLVABLE, standard

import adacone
from adacone import Cones
from adacone._cones import lorentz_cuda
from adacone._devices import cuda_kernels, open_device
from adacone._iterate.linear import Cost
from adacone._linear import choose
from adacone._linear.dense.gram import Gram
from adacone._splitting.loop import Loop

PROBLEMS = {
    "lp": standard(20, Cones(nonneg=48))[0],
    "inequalities": SOLVABLE["inequalities"][0],
    "socp": standard(20, Cones(nonneg=8, soc=[4] * 10))[0],
    "mixed cones": SOLVABLE["socp"][0],
}


@pytest.fixture(autouse=True)
def compiler(request):
    if not (raw_kernel.COMPILER or request.node.get_closest_marker("gpu")):
        pytest.skip("the stand-in needs a C compiler to run kernels")


@pytest.fixture(params=["nullspace", "gram", "nullspace in float32", "gram in float32"])
def form(request, monkeypatch):
    if request.param.endswith("float32"):
        monkeypatch.setattr(choose, "SINGLE_FLOPS", 0)
        monkeypatch.setattr(Gram, "predict", lambda m, n: Cost(1.0, 1.0, 1.0, 0.0))
    return request.param.split()[0]


@pytest.mark.parametrize("method", ["auto", "paper"])
@pytest.mark.parametrize("name", PROBLEMS)
def test_an_iteration_makes_few_launches(ledger, monkeypatch, form, method, name):
    advance, counts = Loop._iterate, []

    def counted(self, count):
        """What one more iteration adds to a run, once the first run has done what is due only once."""
        marks = []
        for length in (count, 1, 2):
            advance(self, length)
            marks.append(ledger.launches)
        counts.append(np.diff(marks, 2)[0])

    monkeypatch.setattr(Loop, "_iterate", counted)
    adacone.solve(
        PROBLEMS[name], device="cuda", method=method, linear_solver=form, steps="splitting", max_iter=40
    )
    assert 5 < max(counts) <= (20 if PROBLEMS[name].cones else 12)


@pytest.mark.parametrize("name", ["inequalities", "mixed cones", "lp"])
def test_the_kernels_leave_the_iterates_unchanged(cuda, monkeypatch, form, name):
    fused, plain = [], []
    settings = {"device": "cuda", "linear_solver": form, "max_iter": 22, "check_every": 1}
    adacone.solve(PROBLEMS[name], callback=fused.append, **settings)
    assert set(cuda_kernels.verdicts.values()) == {True}
    monkeypatch.setattr(cuda_kernels, "verdicts", dict.fromkeys(cuda_kernels.verdicts, False))
    adacone.solve(PROBLEMS[name], callback=plain.append, **settings)
    assert len(plain) > 10
    tolerance = 1e-8 if choose.SINGLE_FLOPS else 1e-3
    for ours, theirs in zip(fused, plain, strict=True):
        assert np.r_[ours.x, ours.y, ours.z] == pytest.approx(
            np.r_[theirs.x, theirs.y, theirs.z], abs=tolerance
        )


@pytest.mark.skipif(not shutil.which("nvcc"), reason="needs nvcc")
def test_every_kernel_compiles_for_a_gpu(ledger, monkeypatch, tmp_path):
    sources = set()
    sys.modules["cupy"].RawKernel = lambda code, name: sources.add(code) or raw_kernel.RawKernel(code, name)
    lp = PROBLEMS["lp"]
    problems = [PROBLEMS["socp"], adacone.Problem(lp.A, lp.b, lp.c, P=np.eye(len(lp.c)))]
    monkeypatch.setattr(Gram, "predict", lambda m, n: Cost(1.0, 1.0, 1.0, 0.0))
    for threshold in (np.inf, 0):
        monkeypatch.setattr(choose, "SINGLE_FLOPS", threshold)
        for form in ("nullspace", "gram"):
            for problem in problems:
                adacone.solve(problem, device="cuda", linear_solver=form, form="primal", max_iter=2)
    assert len(sources) >= 17
    file = tmp_path / "kernels.cu"
    file.write_text("".join(code.replace(" run(", f" run{at}(") for at, code in enumerate(sources)))
    subprocess.run(
        ["nvcc", "-arch=sm_80", "-cubin", "-Werror", "all-warnings", file.name], cwd=tmp_path, check=True
    )


@pytest.mark.parametrize(
    ("text", "spoilt", "message"),
    [
        ("SPLIT", ("rise + fall", "rise - fall"), "Lorentz cones .* differ"),
        ("SPLIT", ("head > -radius", "1"), "Lorentz cones .* differ"),
        ("SHAPE", ("beta[i]", "alpha[i]"), "Lorentz cones .* differ"),
        ("SHAPE", ("for", "four"), "Lorentz cones .*Error"),
    ],
)
def test_a_faulty_cone_kernel_gives_way_to_the_array_code(ledger, monkeypatch, text, spoilt, message):
    monkeypatch.setattr(cuda_kernels, "verdicts", {})
    monkeypatch.setattr(lorentz_cuda, text, getattr(lorentz_cuda, text).replace(*spoilt))
    problem, value = SOLVABLE["socp"]
    with pytest.warns(RuntimeWarning, match=message) as caught:
        result = adacone.solve(problem, device="cuda")
    assert (result.status, result.objective, len(caught)) == ("optimal", pytest.approx(value), 1)


def test_a_fault_that_the_first_arguments_would_hide_is_found(ledger):
    sys.modules["cupy"].RawKernel = lambda code, name: raw_kernel.RawKernel(
        code.replace("] - in", "] + in"), name
    )

    def difference(a, b):
        return a - b

    device = open_device("cuda")
    with pytest.warns(RuntimeWarning, match="difference .* differ"):
        device.fused(difference, device.xp.ones(3), device.xp.zeros(3))
    assert device.download(device.fused(difference, device.xp.ones(3), device.xp.ones(3))).tolist() == [0] * 3
    cuda_kernels.verdicts.popitem()


def test_a_fused_function_keeps_nans_and_takes_strided_vectors(cuda):
    def clipped(xp, v, lower, upper):
        return xp.minimum(xp.maximum(v, lower), upper)

    device, values = open_device("cuda"), [np.nan, -np.inf, 0.0, 1.0, np.inf]
    given = [axis.ravel() for axis in np.meshgrid(values, values, values)]
    found = device.fused(clipped, device.xp, *(device.upload(v.repeat(2))[::2] for v in given))
    np.testing.assert_array_equal(device.download(found), clipped(np, *given))
