"""A large energy model, on which a solve is apt to stall while its errors in norm are already small."""

import pytest

import adacone


def test_the_relaxation_reaches_its_reference_value(shared_data):
    problem = adacone.read(shared_data / "lp-large" / "spineopt-electrolyzer.mps.gz", relax_integers=True)
    result = adacone.solve(problem, max_iter=5000)
    assert (result.status, result.objective) == ("optimal", pytest.approx(6305391.58739, rel=1e-7))
