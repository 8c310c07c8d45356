"""Pyomo's own tests for any solver, and what they leave out."""

import inspect

import pytest

pyo = pytest.importorskip("pyomo.environ")
pytest.importorskip("parameterized")
from pyomo.contrib.solver.common.factory import SolverFactory  # noqa: E402
from pyomo.contrib.solver.common.util import IncompatibleModelError, NoFeasibleSolutionError  # noqa: E402
from pyomo.contrib.solver.tests.solvers import test_solvers as theirs  # noqa: E402

from adacone.pyomo import AdaCone, conflict  # noqa: E402

EXCEPTIONS = {
    **dict.fromkeys(("test_domain_with_integers", "test_with_gdp", "test_node_limit"), "integer variables"),
    **dict.fromkeys(("test_exp", "test_log", "test_fixed_vars_4", "test_external_function"), "not quadratic"),
    "test_sos": "SOS constraints",
    "test_presolve_with_zero_coef": "it tests Pyomo's writer of NL files",
}


def their_tests():
    """Pyomo makes a copy of each test for each solver that it ships. These are the originals."""
    found = {}
    for case in (theirs.TestDualSignConvention, theirs.TestSolvers, theirs.TestLegacySolverInterface):
        for name, copy in vars(case).items():
            if name.startswith("test") and copy is not None:
                test = inspect.getclosurevars(copy).nonlocals.get("func", copy)
                marks = [pytest.mark.skip(EXCEPTIONS[test.__name__])] if test.__name__ in EXCEPTIONS else []
                found[test] = pytest.param(case, test, id=test.__qualname__, marks=marks)
    return list(found.values())


@pytest.mark.parametrize(("case", "test"), their_tests())
def test_pyomos_own(case, test, monkeypatch):
    monkeypatch.setattr(theirs, "dual_solvers", [("adacone", AdaCone)])
    monkeypatch.setitem(pyo.SolverFactory._cls, "adacone_v2", pyo.SolverFactory.get_class("adacone"))
    test(case(), *("adacone", AdaCone, None)[: test.__code__.co_argcount - 1])


def plane():
    model = pyo.ConcreteModel()
    model.x, model.y, model.t = pyo.Var(), pyo.Var(), pyo.Var(bounds=(0, 5))
    model.cost = pyo.Objective(expr=3 * model.x + 4 * model.y)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


@pytest.mark.parametrize(
    ("rule", "cost", "dual"),
    [
        (lambda m: (m.x - 1) ** 2 + m.y**2 <= 4, -7, -1.25),
        (lambda m: 4 - m.x**2 - m.y**2 >= 0, -10, 1.25),
        (lambda m: (m.x - 1) ** 2 + m.y**2 <= m.t**2, -22, -0.5),
    ],
)
def test_a_quadratic_constraint_has_its_dual_as_written(rule, cost, dual):
    model = plane()
    model.disc = pyo.Constraint(rule=rule)
    pyo.assert_optimal_termination(pyo.SolverFactory("adacone").solve(model))
    assert (model.cost(), model.dual[model.disc]) == pytest.approx((cost, dual), rel=1e-5)


@pytest.mark.parametrize(
    ("rule", "error"),
    [(lambda m: m.x * m.y <= 1, ValueError), (lambda m: m.x**3 <= 1, IncompatibleModelError)],
)
def test_what_is_not_convex_and_quadratic_is_refused_by_name(rule, error):
    model = plane()
    model.odd_one = pyo.Constraint(rule=rule)
    with pytest.raises(error, match="odd_one"):
        pyo.SolverFactory("adacone").solve(model)


def test_integers_are_refused_or_relaxed():
    model = plane()
    model.x.domain, model.y.domain = pyo.Binary, pyo.NonNegativeReals
    model.half = pyo.Constraint(expr=model.x >= 0.5)
    with pytest.raises(IncompatibleModelError, match=r"first: x.*relax_integers"):
        pyo.SolverFactory("adacone").solve(model)
    pyo.SolverFactory("adacone").solve(model, options={"relax_integers": True})
    assert model.x.value == pytest.approx(0.5)
    results = SolverFactory("adacone").solve(model, relax_integers=True, solver_options={"vertex": True})
    assert results.extra_info.result.vertex


def test_a_conflict_is_in_the_models_names():
    model = plane()
    model.need = pyo.Constraint(["north", "south"], rule=lambda m, at: (m.t if at == "south" else m.x) >= 6)
    results = pyo.SolverFactory("adacone").solve(model, load_solutions=False)
    assert results.solver.termination_condition == "infeasible"
    assert "need[south]" in results.solver.message
    with pytest.raises(NoFeasibleSolutionError, match=r"need\[south\]"):
        pyo.SolverFactory("adacone").solve(model)
    found = conflict(model)
    assert (found.row_names, found.column_names) == (("need[south]",), ("t",))


def test_a_variable_with_only_zero_coefficients_gets_a_value():
    model = pyo.ConcreteModel()
    model.x, model.off = pyo.Var(range(4), bounds=(1, 5)), pyo.Var(initialize=0)
    model.off.fix()
    model.whole, model.unused = pyo.Var(domain=pyo.Integers, bounds=(1.5, 4)), pyo.Var()
    model.need = pyo.Constraint(expr=model.x[0] + model.x[1] - model.x[1] + model.off * model.x[2] >= 2)
    model.cost = pyo.Objective(expr=3 * model.x[0] + 0.0 * model.x[3] + model.off * model.whole)
    pyo.SolverFactory("adacone").solve(model)
    assert (model.cost(), model.need()) == pytest.approx((6, 2))
    assert all(1 <= each.value <= 5 for each in model.x.values())
    assert (model.whole.value, model.unused.value) == (2, None)


@pytest.mark.parametrize("tee", [False, True])
def test_the_options_for_files_are_accepted_and_the_log_is_written(tmp_path, monkeypatch, capsys, tee):
    monkeypatch.chdir(tmp_path)
    model, solver = plane(), pyo.SolverFactory("adacone", solver_io="python")
    model.disc = pyo.Constraint(expr=model.x**2 + model.y**2 <= 1)
    files = {"logfile": "log", "solnfile": "sol", "keepfiles": True, "symbolic_solver_labels": True}
    solver.solve(model, tee=tee, suffixes=["dual"], io_options={"file_determinism": 0}, **files)
    assert ("optimal" in capsys.readouterr().out) == tee
    solver.solve(model)
    assert model.cost() == pytest.approx(-5)
    assert [path.name for path in tmp_path.iterdir()] == ["log"]
    assert "optimal" in (tmp_path / "log").read_text()


def test_a_model_that_is_built_again_starts_from_the_last_answer():
    def solved(demand, **options):
        model = pyo.ConcreteModel()
        model.made = pyo.Var(range(30), bounds=(0, 1))
        model.ramp = pyo.Constraint(range(29), rule=lambda m, i: m.made[i] - m.made[i + 1] <= 0.3)
        model.demand = pyo.Constraint(expr=sum(model.made.values()) >= demand)
        model.cost = pyo.Objective(expr=sum((i * 7 % 31 + 1) * model.made[i] for i in range(30)))
        return SolverFactory("adacone").solve(model, solver_options=options).extra_info.result

    solved(10)
    warm, cold = solved(10.1), solved(10.1, warm_start=False)
    assert warm.objective == pytest.approx(cold.objective)
    assert warm.conditionings <= 1 < cold.conditionings
