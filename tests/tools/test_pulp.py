"""PuLP's own tests for a solver, and what they leave out."""

import pytest

pulp = pytest.importorskip("pulp")
from pulp.tests import test_pulp as theirs  # noqa: E402

from adacone.pulp import AdaCone, conflict  # noqa: E402

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")

WITH_INTEGERS = (
    "export_dict_MIP feasibility_only fixed_value initial_value integer_infeasible integer_infeasible_2 mip "
    "mip_floats_objective"
)
EXCEPTIONS = {f"test_{name}": "integer variables" for name in WITH_INTEGERS.split()}


class TestPulpsOwn(theirs.BaseSolverTest.PuLPTest):
    solveInst = AdaCone

    @pytest.fixture(autouse=True)
    def in_a_folder_of_its_own(self, request, tmp_path, monkeypatch):
        if reason := EXCEPTIONS.get(request.node.name):
            pytest.skip(reason)
        monkeypatch.chdir(tmp_path)


def mill(kind="Continuous", order=2):
    model = pulp.LpProblem("mill", pulp.LpMaximize)
    pine, teak = model.add_variable("pine", 0, 7.5, kind), model.add_variable("teak", 0)
    model += 5 * pine + 4 * teak + 1
    model += pine + 2 * teak <= 20, "saw"
    model += teak >= order, "order"
    return model, pine


def test_the_duals_of_a_maximum_are_its_sensitivities():
    model, pine = mill()
    assert model.solve(AdaCone(msg=False, vertex=True, threads=1, timeLimit=60, gapRel=0.1)) == 1
    saw, order = model.constraints()
    assert (model.objective.value(), saw.pi, pine.dj, order.slack) == pytest.approx((63.5, 2, 3, -4.25))
    assert model.solverModel.vertex


def test_integers_are_refused_or_relaxed():
    model, pine = mill("Integer")
    with pytest.raises(pulp.PulpSolverError, match=r"first: pine.*mip=False"):
        model.solve(AdaCone(msg=False))
    model.solve(AdaCone(msg=False, mip=False, warmStart=True).copy())
    assert pine.varValue == pytest.approx(7.5)


def test_a_conflict_is_in_the_models_names():
    model, pine = mill(order=11)
    assert model.solve(AdaCone(msg=False)) == pulp.LpStatusInfeasible
    assert pine.varValue is None
    assert "saw" in model.solverModel.message
    found = conflict(model)
    assert (found.row_names, found.column_names) == (("saw", "order"), ("pine",))


def test_a_limit_is_not_called_optimal():
    assert mill()[0].solve(AdaCone(msg=False, max_iter=1, equilibrate=False)) == pulp.LpStatusNotSolved
