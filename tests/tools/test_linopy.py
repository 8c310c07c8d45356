"""linopy and PyPSA, against HiGHS."""

import inspect
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

linopy = pytest.importorskip("linopy")
import adacone.linopy  # noqa: E402


def market(sense="min", curved=False, demand=9.0, **kind):
    """A model with a masked variable, a masked row, a row without a bound, and a unique answer."""
    model, plants = linopy.Model(), pd.Index(["hydro", "closed", "coal", "gas"], name="plant")
    running = pd.Series([True, False, True, True], plants)
    output = model.add_variables(0, 5, [plants], name="output", mask=running, **kind)
    spill = model.add_variables(0, name="spill")
    model.add_constraints(output.sum() - spill == demand, name="balance")
    model.add_constraints(output <= pd.Series([3, 1, 4.5, np.inf], plants), name="permit", mask=running)
    model.add_constraints(spill >= 0.5, name="river")
    cost = (pd.Series([1, 0, 3, 7], plants) * output).sum() + 2 * spill
    cost = cost + 0.1 * spill * spill if curved else cost
    model.add_objective(cost if sense == "min" else -cost, sense=sense)
    return model


@pytest.mark.parametrize("curved", [False, True])
@pytest.mark.parametrize("sense", ["min", "max"])
def test_values_and_duals_are_those_of_highs(sense, curved):
    ours, theirs = market(sense, curved), market(sense, curved)
    assert adacone.linopy.solve(ours) == theirs.solve("highs", io_api="direct", output_flag=False)
    assert ours.objective.value == pytest.approx(theirs.objective.value)
    for name in ours.variables:
        np.testing.assert_allclose(ours.solution[name], theirs.solution[name], atol=1e-5)
    for name in ours.constraints:
        np.testing.assert_allclose(ours.dual[name].fillna(0), theirs.dual[name].fillna(0), atol=1e-5)


def test_the_registered_name_takes_the_usual_options(monkeypatch, tmp_path):
    monkeypatch.setattr(linopy.Model, "solve", linopy.Model.solve)
    adacone.linopy.register()
    model, log = market(), tmp_path / "log"
    assert model.solve("adacone", io_api="direct", log_fn=log, time_limit=60, vertex=True) == (
        "ok",
        "optimal",
    )
    assert (model.solver_name, model.solver_model.vertex) == ("adacone", True)
    assert "optimal" in log.read_text()
    assert model.solve("highs", output_flag=False) == ("ok", "optimal")


def test_integers_are_refused_or_relaxed():
    model = market(integer=True)
    with pytest.raises(ValueError, match=r"first: output\[hydro\].*relax_integers"):
        adacone.linopy.solve(model)
    adacone.linopy.solve(model, relax_integers=True)
    assert float(model.solution["output"].sel(plant="coal")) == pytest.approx(4.5)


def test_a_conflict_is_in_the_models_names():
    model = market(demand=12.2)
    assert adacone.linopy.solve(model) == ("warning", "infeasible")
    assert "balance" in model.solver_model.message
    found = adacone.linopy.conflict(model)
    assert found.row_names == ("balance", "permit[hydro]", "permit[coal]", "river")
    assert found.column_names == ("output[gas]",)


@pytest.mark.parametrize("frozen", [False, True])
def test_a_conflict_has_the_numbers_that_were_written(frozen):
    model = linopy.Model()
    x = model.add_variables(upper=4, name="x", scaling=1000)
    model.add_constraints(2 * x >= 9, name="demand", scaling=100, freeze=frozen)
    model.add_objective(1 * x)
    assert str(adacone.linopy.conflict(model)).endswith("row       demand >= 9\n  variable  x <= 4")
    model.add_variables(5, 4, name="y", scaling=1000)
    adacone.linopy.solve(model)
    assert "y has the bounds 5 > 4" in model.solver_model.message


@pytest.mark.parametrize("kept", [False, True])
def test_every_option_of_linopy_is_accepted(monkeypatch, tmp_path, caplog, kept):
    monkeypatch.setattr(linopy.Model, "solve", linopy.Model.solve)
    parameters = list(inspect.signature(linopy.Model.solve).parameters.values())[2:-1]
    files = {
        name: tmp_path / f"{name}.lp" for name in ("problem_fn", "solution_fn", "basis_fn", "warmstart_fn")
    }
    options = {each.name: each.default for each in parameters} | files | {"keep_files": kept}
    adacone.linopy.register()
    model = market()
    assert model.solve("adacone", **options) == ("ok", "optimal")
    assert "basis_fn has no effect" in caplog.text
    assert list(tmp_path.iterdir()) == [files["problem_fn"]] * kept
    if kept:
        assert adacone.solve(adacone.read(files["problem_fn"])).objective == pytest.approx(
            model.objective.value
        )


def test_a_variable_with_only_zero_coefficients_gets_a_value():
    model = linopy.Model()
    x, idle = model.add_variables(2, name="x"), model.add_variables(1, 5, name="idle")
    model.add_objective(3 * x + 0 * idle)
    adacone.linopy.solve(model)
    assert 1 <= float(idle.solution) <= 5


def test_the_pypsa_example_has_the_cost_and_prices_of_highs(monkeypatch):
    pypsa = pytest.importorskip("pypsa")
    assert not pypsa.options.general.allow_network_requests
    monkeypatch.setattr(linopy.Model, "solve", linopy.Model.solve)
    network = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "energy_network.py"))["network"]
    cost, prices = network.objective, network.buses_t.marginal_price["city"].copy()
    supply = network.generators_t.p.sum(axis=1) + network.storage_units_t.p["battery"]
    np.testing.assert_allclose(supply, network.loads_t.p_set["homes"], atol=1e-6)
    network.optimize(solver_name="highs", log_to_console=False, include_objective_constant=False)
    assert cost == pytest.approx(network.objective)
    np.testing.assert_allclose(prices, network.buses_t.marginal_price["city"], atol=1e-5)
