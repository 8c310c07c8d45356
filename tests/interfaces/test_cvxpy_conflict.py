"""Conflicts in terms of a CVXPY model's own constraints."""

import cvxpy as cp
import numpy as np
import pytest

from adacone.cvxpy import AdaCone, conflict

x, stock = cp.Variable(4, name="x"), cp.Variable(4, name="stock", nonneg=True)
X, w = cp.Variable((3, 3), symmetric=True), cp.Variable(complex=True)
BYSTANDERS = [x[3] <= 9, cp.norm(x) <= 50, cp.exp(x[3]) <= 1e4, X + 99 * np.eye(3) >> 0]
CLASHES = {
    "affine": [x[:2] <= 1, cp.sum(x[:2]) >= 3],
    "norm": [cp.norm(x[:2]) <= 1, x[0] + x[1] == 2],
    "attribute": [cp.sum(stock) <= -1],
    "domain of a constraint": [cp.log(x[0]) >= -10, x[0] <= -1],
    "semidefinite": [X >> 0, X[0, 1] == 2, cp.diag(X) == 1],
    "complex": [cp.abs(w) <= 1, w == 1 + 1j],
    "cone": [cp.SOC(x[0], x[1:3]), x[0] <= -1],
    "constant": [cp.Constant(1) <= 0],
}


@pytest.mark.parametrize("name", CLASHES)
def test_the_conflict_is_the_planted_one(name):
    model = cp.Problem(cp.Minimize(cp.sum_squares(x)), BYSTANDERS[:2] + CLASHES[name] + BYSTANDERS[2:])
    found = conflict(model)
    assert [id(each) for each in found.constraints] == [id(each) for each in CLASHES[name]]
    assert found.irreducible
    assert model.status is None
    assert x.value is None


def test_a_feasible_model_has_none_even_if_it_is_unbounded():
    assert conflict(cp.Problem(cp.Minimize(x[0]), [x[1] >= 0])) is None
    assert conflict(cp.Problem(cp.Minimize(0))) is None


def test_a_constraint_goes_if_other_rows_of_a_kept_one_replace_it():
    constraints = [x[0] <= 0, cp.hstack([x[0] - 0.5, 1 - x[0]]) <= 0]
    assert [id(each) for each in conflict(cp.Problem(cp.Minimize(0), constraints)).constraints] == [
        id(constraints[1])
    ]


def test_the_text_names_entries_attributes_and_the_domain_of_the_objective():
    limit = cp.Parameter(4, value=[1, 1, -1, 1], name="limit")
    assert str(conflict(cp.Problem(cp.Minimize(0), [x >= 0, stock <= limit]))).splitlines()[1:] == [
        "  constraint 1, at [2]: stock <= limit",
        "  given that stock is declared with nonneg",
    ]
    found = conflict(cp.Problem(cp.Maximize(cp.log(x[0])), [x[0] <= -1]))
    assert str(found).endswith("given the domain of the objective")


def test_a_long_chain_is_found_whole():
    level = cp.Variable(60)
    chain = [level[0] == 0, *(level[t + 1] <= level[t] + 1 for t in range(59)), level[59] >= 60]
    model = cp.Problem(cp.Minimize(0), [*chain, *(level[t] >= -5 for t in range(60))])
    model.solve(solver=AdaCone())
    assert len(conflict(model).constraints) == len(chain)
    assert model.status == "infeasible"


def test_bad_input_is_named():
    with pytest.raises(ValueError, match=r"must be a cvxpy\.Problem, not list"):
        conflict([x >= 0])
    with pytest.raises(TimeoutError):
        conflict(cp.Problem(cp.Minimize(0), CLASHES["norm"]), time_limit=0)
