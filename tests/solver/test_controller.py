"""The controller's rules, on lists of readings and without any problem."""

import math
from itertools import count, pairwise, repeat

import pytest

from adacone._control import controller as rules
from adacone._control.controller import Controller
from adacone._control.terms import Action, Means, Reading

TOL, INTERVAL = 1e-8, 10
NO_PATH = Means(INTERVAL)
CHEAP_PATH, DEAR_PATH = Means(INTERVAL, rules.TYPICAL / 4), Means(INTERVAL, 2 * rules.TYPICAL)
RAYS = {Action.screen_rays, Action.refine_ray, Action.solve_for_ray}
UNITS = {Action.change_units, Action.change_lagging_units}
#: Enough readings for any stall to be noticed.
LONG = 4 * max(rules.STALLED, rules.STUCK, rules.TYPICAL)


def flat(error=1.0, steps=INTERVAL, **others):
    return repeat(Reading(steps, error, **{"scaled": error} | others))


def falling():
    return (Reading(INTERVAL, error, error) for error in (rules.GAIN**-k for k in count()))


def begun(means, **options):
    controller = Controller(TOL, **options)
    controller.begin(means)
    return controller


def offers(controller, readings, length=LONG, futile=UNITS, until=()):
    """Every action that is offered, with the number of its reading, up to the end of the attempt.

    No search finds a certificate, and the futile actions find nothing to be applied to.
    """
    seen = []
    for at, reading in zip(range(length), readings, strict=False):
        action = controller.decide(reading).action
        while action in RAYS | set(futile):
            seen.append((at, action))
            if action in RAYS:
                controller.done(action)
            action = controller.otherwise().action
        seen.append((at, action))
        controller.done(action)
        if action in (Action.start_over, Action.stop, *until):
            break
    return seen


def when(seen, action):
    return [at for at, each in seen if each is action]


def kinds(seen):
    return {action for _, action in seen}


@pytest.mark.parametrize(
    ("means", "warm", "first"),
    [
        (NO_PATH, False, Action.split),
        (DEAR_PATH, False, Action.split),
        (CHEAP_PATH, False, Action.follow_path),
        (CHEAP_PATH, True, Action.split),
        (Means(INTERVAL, 0), True, Action.follow_path),
    ],
)
def test_the_first_kind_of_step(means, warm, first):
    assert Controller(TOL, warm).begin(means) is first


@pytest.mark.parametrize("means", [NO_PATH, DEAR_PATH])
@pytest.mark.parametrize("warm", [False, True])
def test_a_falling_error_brings_no_remedy(means, warm):
    seen = offers(begun(means, warm=warm), falling(), futile=())
    assert {Action.condition} <= kinds(seen) <= {Action.condition, Action.go_on}


def test_conditionings_come_at_the_interval():
    readings = (Reading(INTERVAL, 0.4**k, 0.4**k) for k in count())
    assert when(offers(begun(Means(3 * INTERVAL)), readings, 9), Action.condition) == [2, 5, 8]


def test_1_only_a_check_that_has_not_halved_the_error_is_screened():
    readings = [Reading(1, error, error) for error in (1, 0.4, 0.3, 0.1, 0.2)]
    seen = offers(begun(NO_PATH), readings)
    assert when(seen, Action.screen_rays) == [2, 4]
    assert kinds(seen) & RAYS == {Action.screen_rays}


def test_1_an_iterate_that_runs_away_earns_dearer_searches_ever_more_seldom():
    seen = offers(begun(NO_PATH), flat(growth=10 * rules.RUNAWAY), 40)
    refined, solved = when(seen, Action.refine_ray), when(seen, Action.solve_for_ray)
    assert refined[2] - refined[1] > refined[1] - refined[0]
    assert 0 < len(solved) < len(refined)
    assert seen.index((solved[0], Action.solve_for_ray)) > seen.index((refined[0], Action.refine_ray))


def test_2_a_slow_warm_start_gives_way_to_exactly_a_cold_solve():
    warm = begun(DEAR_PATH, warm=True)
    seen = offers(warm, flat(), futile=())
    assert seen[-1] == (rules.SLOW, Action.start_over)
    successor, cold = warm.successor(), Controller(TOL)
    assert successor.begin(DEAR_PATH) is cold.begin(DEAR_PATH)
    assert offers(successor, flat()) == offers(cold, flat())


def test_2_a_warm_start_whose_arithmetic_fails_gives_way_too():
    assert begun(NO_PATH, warm=True).after_failure(unreliable=False) is Action.start_over
    assert begun(NO_PATH).after_failure(unreliable=False) is Action.stop
    assert begun(NO_PATH).after_failure(unreliable=True) is Action.change_linear_solver


def test_3_a_slow_solve_gets_new_units_but_not_for_ever():
    length = 3 * rules.RESCALINGS * (rules.SLOW + 1)
    changes = when(offers(begun(Means(1)), flat(steps=1), length, futile=()), Action.change_units)
    assert (changes[0], len(changes)) == (rules.SLOW, rules.RESCALINGS)
    assert min(b - a for a, b in pairwise(changes)) >= rules.SLOW


def test_3_units_lag_only_where_the_scaled_form_is_nearly_solved():
    assert Action.change_lagging_units in kinds(offers(begun(NO_PATH), flat(scaled=rules.NEAR / 100)))
    assert Action.change_lagging_units not in kinds(offers(begun(NO_PATH), flat()))


def test_4_a_solve_that_drags_on_goes_over_to_the_path_if_there_is_one():
    seen = offers(begun(DEAR_PATH), flat(), until=[Action.follow_path])
    assert seen[-1][1] is Action.follow_path
    assert rules.SLOW <= seen[-1][0] <= rules.STALLED
    assert Action.follow_path not in kinds(offers(begun(NO_PATH), flat()))


def blocked():
    return (Reading(1, 1.0, 1.0, growth=(2 * rules.GROWS) ** k) for k in count())


def test_4_short_steps_of_a_growing_iterate_restart_the_path_a_few_times():
    seen = offers(begun(CHEAP_PATH), blocked(), 2 * LONG, until=[Action.split])
    restarts = when(seen, Action.restart_path)
    assert 1 <= len(restarts) <= 3
    assert restarts[0] in when(seen, Action.screen_rays)
    assert seen[-1][1] is Action.split


def test_4_a_warm_start_whose_path_is_blocked_starts_over():
    seen = offers(begun(Means(INTERVAL, 0), warm=True), blocked())
    assert seen[-1][1] is Action.start_over
    assert Action.restart_path not in kinds(seen)


@pytest.mark.parametrize("left", [1.0, TOL**3], ids=["short steps", "used up"])
def test_4_a_stalled_path_comes_back_to_splitting(left):
    seen = offers(begun(CHEAP_PATH), flat(steps=1, left=left), until=[Action.split])
    assert seen[-1][1] is Action.split
    assert rules.SLOW <= seen[-1][0] <= rules.STUCK
    assert Action.restart_path not in kinds(seen)


def test_4_a_path_that_advances_is_followed_though_the_error_stands():
    readings = (Reading(1, 1.0, 1.0, left=rules.BLOCKED**-k) for k in count())
    assert kinds(offers(begun(CHEAP_PATH), readings, rules.STUCK + 2)) == {Action.condition}


def test_4_a_failure_on_the_path_comes_back_to_splitting():
    assert begun(CHEAP_PATH).after_failure(unreliable=False) is Action.split


@pytest.mark.parametrize(("patience", "due"), [(math.inf, rules.STALLED), (2, 2)])
def test_5_a_provisional_linear_solver_gives_way_at_a_stall_or_past_its_patience(patience, due):
    means = Means(INTERVAL, provisional=True, patience=patience)
    seen = offers(begun(means), flat(), until=[Action.change_linear_solver])
    assert seen[-1] == (due, Action.change_linear_solver)
    assert Action.vary not in kinds(seen)


@pytest.mark.parametrize("means", [DEAR_PATH, CHEAP_PATH])
def test_5_a_stall_of_both_kinds_brings_one_more_attempt_by_splitting_alone(means):
    controller = begun(means)
    seen = offers(controller, flat())
    assert seen[-1][1] is Action.start_over
    assert Action.split in kinds(seen)
    last = controller.successor()
    assert last.begin(means) is Action.split
    assert offers(last, flat(), rules.LEAST_STEPS)[-1][1] is Action.stop


def test_5_a_stall_without_other_means_varies_the_conditioning():
    assert when(offers(begun(NO_PATH), flat()), Action.vary)[:2] == [rules.STALLED, 2 * rules.STALLED + 1]


def test_6_a_solve_that_gains_nothing_is_given_up_and_one_that_creeps_on_is_not():
    length = 2 * rules.LEAST_STEPS // INTERVAL
    at, action = offers(begun(NO_PATH), flat(), length)[-1]
    assert (action, (at + 1) * INTERVAL) == (Action.stop, pytest.approx(rules.LEAST_STEPS, abs=INTERVAL))
    creeping = (Reading(INTERVAL, error, error) for error in (1e-6 ** (k / length) for k in count()))
    assert Action.stop not in kinds(offers(begun(NO_PATH), creeping, length))


def test_rounding_is_excused_only_after_misses_that_gain_nothing():
    gaining, standing = begun(NO_PATH), begun(NO_PATH)
    offers(gaining, (reading._replace(missed=True) for reading in falling()), 3 * rules.MISSES)
    offers(standing, flat(10 * TOL, missed=True), rules.MISSES)
    assert not gaining.excuses_rounding
    assert not standing.excuses_rounding
    offers(standing, flat(10 * TOL, missed=True), 1)
    assert standing.excuses_rounding


def test_a_conditioning_is_put_off_while_a_small_error_falls_fast():
    errors = rules.NEAR, rules.NEAR / rules.GAIN**2, rules.NEAR / rules.GAIN**2 / 3
    seen = offers(begun(NO_PATH), [Reading(INTERVAL, error, error) for error in errors])
    assert seen == [(0, Action.condition), (1, Action.go_on), (2, Action.condition)]
