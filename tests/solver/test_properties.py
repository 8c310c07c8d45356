"""A status does not depend on the start, on tiny entries in the data, or on the order of rows and columns.

ADACONE_TEST_CASES sets how many seeded cases each test takes. 2500 make 20,000 re-solves.
"""

import os
from dataclasses import replace

import general
import numpy as np
import planted_sequences
import pytest
import scipy.sparse as sp

import adacone

pytestmark = pytest.mark.engine

CASES = range(int(os.environ.get("ADACONE_TEST_CASES", "60")))
VECTORS = ("c", "lower", "upper", "row_lower", "row_upper")


def solve(problem, warm_start=None):
    return adacone.solve(problem, warm_start=warm_start, max_iter=3000)


def assert_no(faults):
    """One list of all the failing cases says more than the first of them."""
    assert not faults, "\n".join([f"{len(faults)} faults:", *faults])


def differs(new, old):
    return new is not None and ((new != old).nnz if sp.issparse(new) else (new != old).any())


def test_a_re_solve_in_changing_units_gives_no_wrong_answer_and_loses_none():
    faults, statuses = [], set()
    for case in CASES:
        old, *steps = planted_sequences.sequence(case)
        solver = adacone.Solver(old.problem(), max_iter=3000)
        last = solver.solve()
        for at, step in enumerate(steps, 1):
            if step.maximize != old.maximize:
                solver.update(problem=step.problem())
            else:
                solver.update(
                    **{name: new for name, new in step.given.items() if differs(new, old.given[name])}
                )
            result, old = solver.solve(warm_start=last), step
            last = result if result.status == "optimal" else last
            statuses.add(str(result.status))
            is_definite = result.status in planted_sequences.STATUSES
            if (fault := step.fault(result)) and (is_definite or not step.fault(solve(step.problem()))):
                faults.append(
                    f"case {case}, step {at}: {fault}; cold: {step.fault(solve(step.problem())) or 'right'}"
                )
    assert_no(faults)
    assert statuses >= set(planted_sequences.STATUSES)


def with_zeros(case):
    """The arguments of a problem whose answer is shifted to 0, so that active bounds are 0; and its value."""
    rng, kind = np.random.default_rng(case), list(general.CONES)[case % len(general.CONES)]
    data, x = general.arguments(rng, kind, quadratic=case % 5 < 2, sparse=rng.random() < 0.6)
    shift = x.copy()
    for cone in data["cones"]:
        shift[cone.start : cone.start + cone.size] = 0
    data["c"] = data["c"] + (0 if data["P"] is None else data["P"] @ shift)
    for names, values in ((("lower", "upper"), shift), (("row_lower", "row_upper"), data["A"] @ shift)):
        data.update({name: data[name] - values for name in names})
    for name in VECTORS:
        data[name][abs(data[name]) < 1e-13] = 0
    # Three more variables have no cost, and lie between 0 and 1 in a row of their own.
    data["A"] = sp.block_diag([data["A"], np.array([[1.0, -1, 2]])], "csr")
    data["A"] = data["A"] if rng.random() < 0.6 else data["A"].toarray()
    data["P"] = None if data["P"] is None else sp.block_diag([data["P"], sp.csr_array((3, 3))], "csr")
    for name, more in zip(VECTORS, ([0] * 3, [0] * 3, [1] * 3, [0], [0]), strict=True):
        data[name] = np.r_[data[name], more]
    x = np.r_[x - shift, 0, 0, 0]
    return rng, data, data["c"] @ x + (0 if data["P"] is None else x @ (data["P"] @ x) / 2)


def with_tiny_entries(rng, data):
    """Most zeros become entries from 1e-12 to 1e-300. They only loosen bounds, but they move equalities."""

    def tiny(like):
        exponents = rng.uniform(12, rng.choice([20, 40, 300]), len(like))
        return 10**-exponents * (like == 0) * (rng.random(len(like)) < 0.7)

    changed = {"c": data["c"] + tiny(data["c"]) * rng.choice([-1, 1], len(data["c"]))}
    for low, high in (("lower", "upper"), ("row_lower", "row_upper")):
        changed[low] = data[low] - tiny(data[low])
        changed[high] = np.where(data[low] == data[high], changed[low], data[high] + tiny(data[high]))
    return data | changed


def test_tiny_entries_in_b_c_and_the_bounds_change_no_status():
    faults = []
    for case in CASES:
        rng, data, value = with_zeros(case)
        plain, problem = (
            solve(adacone.Problem.general(**data)),
            adacone.Problem.general(**with_tiny_entries(rng, data)),
        )
        for name, result in (("plain", plain), ("cold", solve(problem)), ("warm", solve(problem, plain))):
            if result.status != "optimal" or result.objective != pytest.approx(value, abs=1e-6, rel=1e-6):
                faults.append(f"case {case}, {name}: {result.status} at {result.objective} for {value}")
    assert_no(faults)


def test_tiny_entries_hide_no_certificate():
    faults, count = [], 0
    for case in CASES:
        rng = np.random.default_rng(case)
        for at, step in enumerate(planted_sequences.sequence(case, decades=0)):
            if step.status == "optimal":
                continue
            # Three new variables have no cost, and a new row ties them to the first.
            data, A = dict(step.given), sp.csr_array(step.given["A"])
            data["A"] = sp.block_array(
                [[np.eye(1, A.shape[1]), np.array([[1.0, -1, -1]])], [A, None]], format="csr"
            )
            data["P"] = None if data["P"] is None else sp.block_diag([data["P"], sp.csr_array((3, 3))], "csr")
            for name, more in (("c", 0), ("lower", 0), ("upper", 100)):
                data[name] = np.r_[data[name], [more] * 3]
            for name in ("row_lower", "row_upper"):
                data[name] = np.r_[0, data[name]]
            cones, count = [adacone.Cone(A.shape[0] - 2, 3)] if step.conic else [], count + 1
            problem = adacone.Problem.general(
                **with_tiny_entries(rng, data), maximize=step.maximize, row_cones=cones
            )
            if (status := solve(problem).status) != step.status:
                faults.append(f"case {case}, step {at}: {status} for {step.status}")
    assert_no(faults)
    assert count


def test_an_answer_that_goes_back_in_as_data_changes_no_status():
    """Each day trades from the last day's x at a cost, and has the last day's z in its objective."""
    faults = []
    for case in CASES:
        rng = np.random.default_rng(case)
        n = rng.integers(5, 40)
        eye, root = sp.eye_array(n), rng.normal(size=(3, n)) * (case % 3 > 0)
        A = sp.block_array([[np.ones((1, n)), None, None], [eye, -eye, eye]], format="csr")
        P = sp.block_diag(
            [root.T @ root + 0.1 * np.eye(n) * (case % 3 > 1), sp.csr_array((2 * n, 2 * n))], "csr"
        )
        c, upper = (
            np.r_[rng.normal(size=n), np.full(2 * n, 0.3)],
            np.r_[np.full(n, 0.4), np.full(2 * n, np.inf)],
        )
        b = np.r_[1, np.full(n, 1 / n)]
        problem = adacone.Problem.general(
            A if case % 4 else A.toarray(), c, P=P, row_lower=b, row_upper=b, lower=0, upper=upper
        )
        solver = adacone.Solver(problem, max_iter=3000)
        last = solver.solve()
        for day in range(4):
            costs = np.r_[last.z[:n] + rng.normal(size=n) * (rng.random(n) < 0.3), c[n:]]
            solver.update(b=np.r_[1, last.x[:n]], c=costs, lower=np.r_[last.x[:n] / 2, np.zeros(2 * n)])
            last, cold = solver.solve(warm_start=last), solve(solver.problem)
            if not last.status == cold.status == "optimal" or abs(last.objective - cold.objective) > 1e-6:
                faults.append(f"case {case}, day {day}: warm {last.status}, cold {cold.status}")
                break
    assert_no(faults)


def permuted(rng, problem):
    """The problem with its rows and columns in another order. A cone's entries move together."""

    def shuffled(count, cones):
        inner = {at for cone in cones for at in range(cone.start + 1, cone.start + cone.size)}
        blocks = np.split(np.arange(count), [at for at in range(1, count) if at not in inner])
        order = np.concatenate([blocks[at] for at in rng.permutation(len(blocks))])
        return order, [moved(cone, int(np.argsort(order)[cone.start])) for cone in cones]

    def moved(cone, start):
        return cone._replace(start=start) if isinstance(cone, tuple) else replace(cone, start=start)

    (rows, row_cones), (columns, cones) = map(shuffled, problem.shape, (problem.row_cones, problem.cones))
    return adacone.Problem.general(
        problem.A[rows][:, columns],
        P=None if problem.P is None else problem.P[columns][:, columns],
        **{name: getattr(problem, name)[rows if "row" in name else columns] for name in VECTORS},
        cones=cones,
        row_cones=row_cones,
        maximize=problem.maximize,
    )


def test_the_order_of_rows_and_columns_changes_no_status():
    faults = []
    for case in CASES:
        rng, kind = np.random.default_rng(case), list(general.CONES)[case % len(general.CONES)]
        conic = general.problem(rng, kind, quadratic=case % 5 < 2, sparse=rng.random() < 0.6, decades=4)
        steps = planted_sequences.sequence(case, decades=4, length=5)
        for at, (problem, status) in enumerate(
            [(conic, "optimal"), *((s.problem(), s.status) for s in steps)]
        ):
            first, second = solve(problem), solve(permuted(rng, problem))
            is_same = second.objective == pytest.approx(first.objective, rel=1e-6, abs=1e-6)
            if not (first.status == second.status == status and is_same):
                faults.append(f"case {case}, problem {at}: {first.status} and {second.status} for {status}")
    assert_no(faults)
