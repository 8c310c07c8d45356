import doctest

import pytest


@pytest.mark.parametrize("tool", ["linopy", "pulp", "pyomo", "qpsolvers"])
def test_the_example_holds(tool):
    pytest.importorskip(tool)
    failed, tried = doctest.testmod(pytest.importorskip(f"adacone.{tool}"))
    assert tried
    assert not failed
