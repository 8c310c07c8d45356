"""The schedule of splitting, on lists of checks and without any problem."""

import math
from itertools import count, pairwise, repeat

import pytest

from adacone._splitting import schedule as rules
from adacone._splitting.schedule import Action, AdaptiveSchedule, Costs, IterationInfo, Schedule

TOL, INTERVAL = 1e-8, 10
NO_INTERIOR, SLOW_INTERIOR = Costs(INTERVAL), Costs(INTERVAL, interior_point_cost=10)
RAYS = {Action.screen_rays, Action.polish_ray}
#: Enough checks for any stall to be noticed.
LONG = 4 * rules.STALL_WINDOW


def flat(error=1.0, steps=INTERVAL, **others):
    return repeat(IterationInfo(steps, error, **others))


def falling(factor=rules.REDUCTION):
    return (IterationInfo(INTERVAL, factor**-k) for k in count())


def begun(costs, is_warm=False):
    schedule = AdaptiveSchedule(TOL, is_warm)
    schedule.begin(costs)
    return schedule


def offers(schedule, checks, length=LONG, futile=(Action.rescale,), until=()):
    """Every action that is offered, with the number of its check, until the schedule stops.

    No search finds a certificate, and the futile actions find nothing to be applied to.
    """
    seen = []
    for at, info in zip(range(length), checks, strict=False):
        decisions = schedule.decisions(info)
        action = next(decisions).action
        while action in RAYS | set(futile):
            seen.append((at, action))
            if action in RAYS:
                schedule.done(action)
            action = next(decisions).action
        seen.append((at, action))
        schedule.done(action)
        if action in (Action.stop, *until):
            break
    return seen


def when(seen, action):
    return [at for at, each in seen if each is action]


def kinds(seen):
    return {action for _, action in seen}


@pytest.mark.parametrize("costs", [NO_INTERIOR, SLOW_INTERIOR])
@pytest.mark.parametrize("is_warm", [False, True])
def test_a_falling_error_brings_no_remedy(costs, is_warm):
    seen = offers(begun(costs, is_warm), falling(), futile=())
    assert {Action.condition} <= kinds(seen) <= {Action.condition, Action.go_on}


def test_conditionings_come_at_the_interval():
    assert when(offers(begun(Costs(3 * INTERVAL)), falling(2.5), 9), Action.condition) == [2, 5, 8]


def test_a_given_point_is_conditioned_after_one_step():
    assert (begun(NO_INTERIOR).steps_due, begun(NO_INTERIOR, is_warm=True).steps_due) == (INTERVAL, 1)


def test_only_a_check_that_has_not_halved_the_error_is_screened():
    seen = offers(begun(NO_INTERIOR), [IterationInfo(1, error) for error in (1, 0.4, 0.3, 0.1, 0.2)])
    assert when(seen, Action.screen_rays) == [2, 4]
    assert kinds(seen) & RAYS == {Action.screen_rays}


def test_an_iterate_that_runs_away_has_its_ray_refined_ever_more_seldom():
    refined = when(offers(begun(NO_INTERIOR), flat(growth=10 * rules.OUTGROWN), 40), Action.polish_ray)
    assert refined[0] < rules.STALL_WINDOW
    assert refined[2] - refined[1] > refined[1] - refined[0]


def test_a_slow_warm_start_is_given_up():
    assert offers(begun(SLOW_INTERIOR, is_warm=True), flat(), futile=())[-1] == (
        rules.SLOW_WINDOW,
        Action.stop,
    )


def test_a_slow_solve_gets_new_scale_factors_but_not_for_ever():
    length = 3 * rules.RESCALINGS * (rules.SLOW_WINDOW + 1)
    changes = when(offers(begun(Costs(1)), flat(steps=1), length, futile=()), Action.rescale)
    assert (changes[0], len(changes)) == (rules.SLOW_WINDOW, rules.RESCALINGS)
    assert min(b - a for a, b in pairwise(changes)) >= rules.SLOW_WINDOW


def test_a_solve_that_drags_on_gives_way_to_the_path_if_there_is_one():
    at, action = offers(begun(SLOW_INTERIOR), flat())[-1]
    assert action is Action.stop
    assert rules.SLOW_WINDOW <= at <= rules.STALL_WINDOW
    assert Action.stop not in kinds(offers(begun(NO_INTERIOR), flat()))


@pytest.mark.parametrize(("patience", "due"), [(math.inf, rules.STALL_WINDOW), (2, 2)])
def test_a_provisional_linear_solver_gives_way_at_a_stall_or_past_its_patience(patience, due):
    costs = Costs(INTERVAL, has_fallback=True, patience=patience)
    seen = offers(begun(costs), flat(), until=[Action.change_linear_solver])
    assert seen[-1] == (due, Action.change_linear_solver)
    assert Action.vary not in kinds(seen)


def test_a_provisional_linear_solver_gives_way_after_misses_that_gain_nothing():
    costs, change = Costs(INTERVAL, has_fallback=True), Action.change_linear_solver
    assert offers(begun(costs), flat(10 * TOL, missed=True), until=[change])[-1] == (rules.MISSES + 1, change)
    assert change not in kinds(offers(begun(costs), (info._replace(missed=True) for info in falling())))


def test_a_stall_without_other_means_varies_the_conditioning():
    assert when(offers(begun(NO_INTERIOR), flat()), Action.vary)[:2] == [
        rules.STALL_WINDOW,
        2 * rules.STALL_WINDOW + 1,
    ]


def test_a_solve_that_gains_nothing_is_given_up_and_one_that_creeps_on_is_not():
    length = 2 * rules.LEAST_STEPS // INTERVAL
    at, action = offers(begun(NO_INTERIOR), flat(), length)[-1]
    assert (action, (at + 1) * INTERVAL) == (Action.stop, pytest.approx(rules.LEAST_STEPS, abs=INTERVAL))
    assert Action.stop not in kinds(offers(begun(NO_INTERIOR), falling(1e6 ** (1 / length)), length))


def test_a_conditioning_is_put_off_while_a_small_error_falls_fast():
    errors = rules.NEAR, rules.NEAR / rules.REDUCTION**2, rules.NEAR / rules.REDUCTION**2 / 3
    seen = offers(begun(NO_INTERIOR), [IterationInfo(INTERVAL, error) for error in errors])
    assert seen == [(0, Action.condition), (1, Action.go_on), (2, Action.condition)]


def test_the_papers_schedule_conditions_before_the_listed_iterations_whatever_the_progress():
    for checks in (flat(steps=1), (info._replace(steps=1) for info in falling())):
        seen = offers(Schedule([1, 4, 9]), checks)
        assert when(seen, Action.condition) == [2, 7]
        assert kinds(seen) <= {Action.condition, Action.go_on, Action.screen_rays}
