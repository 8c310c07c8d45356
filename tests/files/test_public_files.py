"""The public collections, read by us and solved by an independent solver and by ours."""

import csv

import clarabel
import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

import adacone

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

REFUSED = {
    "highs-qjh_quadobj.mps": "quadratic",
    "highs-semi-continuous.mps": "semi-continuous",
    "moi-stacked_data.mps": "duplicate entry",
    "moi-power-cones.cbf": "power cones",
    "spec-c1-psdvar.cbf": "semidefinite",
    "spec-c3-psdcon.cbf": "semidefinite",
}


def references(folder, largest=np.inf):
    with (folder / "reference.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if int(row["nonzeros"]) <= largest]
    assert rows
    return rows


def inequalities(problem):
    """Gx <= h for every finite bound outside the cones."""
    G = sparse.vstack([problem.A, sparse.eye_array(problem.shape[1])], format="csr")
    lower, upper = np.r_[problem.row_lower, problem.lower], np.r_[problem.row_upper, problem.upper]
    for start, size, _ in problem.row_cones:
        lower[start : start + size] = -np.inf
    h = np.r_[upper, -lower]
    return sparse.vstack([G, -G], format="csr")[np.isfinite(h)], h[np.isfinite(h)]


def solve_elsewhere(problem):
    """The status, and the objective in the file's sense."""
    (G, h), n, sign = inequalities(problem), problem.shape[1], -1 if problem.maximize else 1
    if not (problem.cones or problem.row_cones):
        found = linprog(sign * problem.c, G, h, bounds=(None, None))
        status = {0: "optimal", 2: "infeasible", 3: "unbounded"}[found.status]
        return status, sign * (found.fun or 0) + problem.offset
    blocks, offsets, cones = [G], [h], [clarabel.NonnegativeConeT(len(h))]
    for M, apex, given in (
        (sparse.csr_array(problem.A), problem.row_lower, problem.row_cones),
        (sparse.eye_array(n, format="csr"), np.zeros(n), problem.cones),
    ):
        for start, size, rotated in given:
            turn = np.eye(size)
            if rotated:
                turn[:2, :2] = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
            blocks.append(-sparse.csr_array(turn) @ M[start : start + size])
            offsets.append(-turn @ apex[start : start + size])
            cones.append(clarabel.SecondOrderConeT(size))
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    data = sparse.csc_matrix((n, n)), sign * problem.c, sparse.csc_matrix(sparse.vstack(blocks))
    found = clarabel.DefaultSolver(*data, np.concatenate(offsets), cones, settings).solve()
    status = {"Solved": "optimal", "DualInfeasible": "unbounded"}[str(found.status)]
    return status, sign * found.obj_val + problem.offset


@pytest.mark.parametrize(
    "name", ["mps-forms", "cbf-examples", "socp-integer", "socp", "netlib", "netlib-infeasible"]
)
def test_small_files_give_their_reference_or_a_refusal(shared_data, name):
    for row in references(shared_data / name, largest=2600):
        path = shared_data / name / row["file"]
        if path.name in REFUSED:
            with pytest.raises(adacone.ReadError, match=REFUSED[path.name]):
                adacone.read(path, relax_integers=True)
            continue
        problem = adacone.read(path, relax_integers=True)
        assert problem.shape == (int(row["rows"]), int(row["cols"])), path.name
        ours = adacone.solve(problem, tol=1e-7)
        for status, objective in (solve_elsewhere(problem), (ours.status, ours.objective)):
            assert status == row["status"], path.name
            if status == "optimal":
                assert objective == pytest.approx(float(row["objective"]), rel=1e-5, abs=1e-5), path.name


def test_a_large_conic_file_keeps_its_size(shared_data):
    row = max(references(shared_data / "socp"), key=lambda row: int(row["rows"]))
    problem = adacone.read(shared_data / "socp" / row["file"])
    assert (*problem.shape, problem.A.nnz) == (int(row["rows"]), int(row["cols"]), int(row["nonzeros"]))


def test_alternative_bound_sets_in_netlib(shared_data):
    with pytest.warns(UserWarning, match="only the first, '80BOUND'"):
        problem = adacone.read(shared_data / "netlib-infeasible" / "greenbea.mps.gz")
    assert solve_elsewhere(problem)[0] == "infeasible"
