"""What crosses between host and device, as the stand-in counts it."""

import gc

import pytest
from gpu.problems import SOLVABLE, standard

import adacone
from adacone import Cones
from adacone._devices.cuda import Cuda
from adacone._linear import choose
from adacone._linear.dense.gram import Gram
from adacone._linear.dense.nullspace import NullSpace

both_forms = pytest.mark.parametrize("form", ["nullspace", "gram"])


@both_forms
@pytest.mark.parametrize("name", SOLVABLE)
@pytest.mark.parametrize("method", ["auto", "paper", "plain"])
def test_an_iteration_neither_waits_nor_transfers(ledger, monkeypatch, method, name, form):
    solver = {"nullspace": NullSpace, "gram": Gram}[form]
    advance, counts = solver.advance, []

    def watched(self, s, y, count, *relaxation):
        before = ledger.traffic()
        current = advance(self, s, y, count, *relaxation)
        assert ledger.traffic() == before
        counts.append(count)
        return current

    settings = {"device": "cuda", "method": method, "linear_solver": form}
    adacone.solve(SOLVABLE[name][0], max_iter=1, **settings)  # checks the kernels
    monkeypatch.setattr(solver, "advance", watched)
    result = adacone.solve(SOLVABLE[name][0], max_iter=25, **settings)
    assert sum(counts) == result.iterations > 0


@both_forms
def test_waiting_goes_with_checks_and_not_with_iterations(ledger, form):
    settings = {"method": "plain", "linear_solver": form, "max_iter": 150, "check_every": 150}
    adacone.solve(SOLVABLE["socp"][0], device="cuda", **settings | {"max_iter": 1})  # checks the kernels
    ledger.synchronisations = 0
    assert adacone.solve(SOLVABLE["socp"][0], device="cuda", **settings).iterations == 150
    assert 0 < ledger.synchronisations < 75


@both_forms
def test_a_check_waits_once_for_each_of_its_parts(ledger, form):
    """They are the measurement, the estimate, the screening for rays, and at times a new residual."""
    settings = {"device": "cuda", "method": "plain", "linear_solver": form, "max_iter": 40}
    adacone.solve(SOLVABLE["socp"][0], **settings)  # checks the kernels
    waits = []
    for every in (40, 2):
        ledger.synchronisations = 0
        adacone.solve(SOLVABLE["socp"][0], check_every=every, **settings)
        waits.append(ledger.synchronisations)
    assert waits[1] - waits[0] <= 19 * 3.5


@both_forms
def test_the_matrix_goes_up_once_and_only_vectors_come_back(ledger, form):
    problem, _ = standard(70, Cones(nonneg=60, soc=[4] * 10))
    adacone.solve(problem, device="cuda", linear_solver=form, max_iter=1)  # checks the kernels
    ledger.uploads.clear()
    solver, vector = adacone.Solver(problem, device="cuda", linear_solver=form), 8 * sum(problem.shape)
    first = solver.solve()
    solver.update(b=2 * problem.b)
    assert solver.solve().objective == pytest.approx(2 * first.objective)
    assert [size for size in ledger.uploads if size > vector] == [problem.A.nbytes]
    assert max(ledger.downloads) <= vector


@both_forms
@pytest.mark.parametrize(("method", "single"), [("auto", True), ("auto", False), ("paper", False)])
@pytest.mark.parametrize(("m", "n"), [(480, 600), (240, 600)])
def test_the_early_check_covers_the_peak_and_memory_is_given_back(
    ledger, monkeypatch, form, method, single, m, n
):
    asked = []
    monkeypatch.setattr(Cuda, "block", 2**13)  # as small a part of A as on a problem that fills a device
    monkeypatch.setattr(Cuda, "require", lambda self, size: asked.append(size))
    monkeypatch.setattr(choose, "SINGLE_FLOPS", 0 if single else float("inf"))
    problem, _ = standard(m, Cones(nonneg=n))
    adacone.solve(problem, device="cuda", method=method, linear_solver=form, form="primal", max_iter=30)
    gc.collect()
    assert ledger.peak <= asked[-1] <= 2.5 * ledger.peak
    assert ledger.used == 0
