"""PuLP's own tests for a solver, and what they leave out."""

import pytest

pulp = pytest.importorskip("pulp")
PULP_4 = hasattr(pulp, "LpSolveStatus")
theirs = pytest.importorskip("pulp.tests.solver_common" if PULP_4 else "pulp.tests.test_pulp")
from adacone.pulp import AdaCone, conflict  # noqa: E402

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")

WITH_INTEGERS = (
    "export_dict_MIP feasibility_only fixed_value initial_value integer_infeasible integer_infeasible_2 mip "
    "mip_floats_objective stats_objective_sense_max stats_objective_sense_min" + " decimal_815" * PULP_4
)
EXCEPTIONS = {f"test_{name}": "integer variables" for name in WITH_INTEGERS.split()}


class TestPulpsOwn(theirs.BaseSolverTest.PuLPTest):
    solveInst = AdaCone
    pulp_test_overrides = {"test_repeated_name": theirs.ALLOW_REPEATED_VAR_NAMES} if PULP_4 else None

    @pytest.fixture(autouse=True)
    def in_a_folder_of_its_own(self, request, tmp_path, monkeypatch):
        if reason := EXCEPTIONS.get(request.node.name):
            pytest.skip(reason)
        monkeypatch.chdir(tmp_path)


def status(outcome):
    return outcome.status.name if PULP_4 else pulp.LpStatus[outcome]


def mill(kind="Continuous", order=2):
    model = pulp.LpProblem("mill", pulp.LpMaximize)
    pine, teak = model.add_variable("pine", 0, 7.5, kind), model.add_variable("teak", 0)
    model += 5 * pine + 4 * teak + 1
    model += pine + 2 * teak <= 20, "saw"
    model += teak >= order, "order"
    return model, pine


def test_the_duals_of_a_maximum_are_its_sensitivities():
    model, pine = mill()
    assert (
        status(model.solve(AdaCone(msg=False, vertex=True, threads=1, timeLimit=60, gapRel=0.1))) == "Optimal"
    )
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
    assert status(model.solve(AdaCone(msg=False))) == "Infeasible"
    assert pine.varValue is None
    assert "saw" in model.solverModel.message
    found = conflict(model)
    assert (found.row_names, found.column_names) == (("saw", "order"), ("pine",))


def test_a_limit_is_not_called_optimal():
    outcome = mill()[0].solve(AdaCone(msg=False, max_iter=1, equilibrate=False))
    assert status(outcome) == ("IterationLimit" if PULP_4 else "Not Solved")


def test_the_options_for_files_are_accepted_and_the_log_is_written(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert status(mill()[0].solve(AdaCone(logPath="mill.log", keepFiles=True))) == "Optimal"
    assert [path.name for path in tmp_path.iterdir()] == ["mill.log"]
    assert "optimal" in (tmp_path / "mill.log").read_text()
    assert not capsys.readouterr().out


def test_a_variable_whose_terms_cancel_leaves_the_objective_a_value():
    model = mill()[0]
    idle = model.add_variable("idle", 1, 5)
    model.setObjective(model.objective + idle - idle)
    model.solve(AdaCone(msg=False))
    assert model.objective.value() == pytest.approx(63.5)
    assert 1 <= idle.varValue <= 5
