"""The decomposition framework of Mills (2002) chapter 7."""

import itertools
import random
from functools import cache

import pytest
from known import CASES, checked_value
from shops import OBJECTIVES, feasible_shop, plain_shop, random_objective, random_shop, seeds

import hfsolve
from hfsolve import Bin, Instance, Job, Operation, Stage, heuristics
from hfsolve.heuristics import DisjunctiveGraph, Variant, decompose
from hfsolve.heuristics.framework.variants import CHOICES


def traced(instance, objective=None, **choices):
    steps = []
    decompose(instance, objective, Variant(**choices), trace=steps.append)
    return steps


# At a, loads of 10 on {A1} and 2 on {A1, A2}. At b, 5 on its one machine. At c, 14 on two.
UNEVEN = Instance(
    [Stage("a", ["A1", "A2"]), Stage("b", ["B"]), Stage("c", ["C1", "C2"])],
    [
        Job("x", [Operation("a", 10, machines=["A1"]), Operation("b", 3), Operation("c", 7)]),
        Job("y", [Operation("a", 2), Operation("b", 2), Operation("c", 7)]),
    ],
)


@pytest.mark.parametrize(
    ("decomposition", "order", "firsts"),
    [
        ("stage", "stage", "A1 B C1"),
        ("stage", "reverse", "C1 B A1"),
        ("stage", "mean-workload", "C1 A1 B"),
        ("stage", "tmpsw", "A1 C1 B"),
        ("stage", "max-flow", "A1 C1 B"),
        ("execution-set", "nlbw", "A1 C1 A2 B"),  # A2 has the NLBW 6,
        ("execution-set", "mean-workload", "A1 C1 B A2"),  # but the mean workload 2.
    ],
)
def test_orders(decomposition, order, firsts):
    steps = traced(UNEVEN, decomposition=decomposition, order=order, backtracking="none")
    assert [step.machines[0] for step in steps] == firsts.split()


def test_the_arbitrary_order_follows_its_seed():
    def order(seed):
        steps, variant = [], Variant(order="arbitrary", backtracking="none")
        decompose(UNEVEN, variant=variant, seed=seed, trace=steps.append)
        return tuple(step.machines for step in steps)

    assert order(1) == order(1)
    assert len(set(map(order, range(8)))) > 1


def routes(*visits):
    stages = sorted(set("".join(visits)))
    jobs = [Job(f"J{j}", [Operation(k, 1) for k in route]) for j, route in enumerate(visits)]
    return Instance([Stage(k, [k.upper()]) for k in stages], jobs)


# The stages share these numbers of jobs: a–b 4, a–e 3, c–e 2, d–e 1.
TREE = routes(*["ab"] * 4, *["ae"] * 3, "ce", "ce", "de")
# As shares of the jobs at either end: a–e 3/10, c–e 2/6, d–e 1/6. In work, with the last job five
# times as long: a–e 6, c–e 4, d–e 10.
HEAVY = Instance(
    TREE.stages, [*TREE.jobs[:-1], Job("long", [Operation("d", 5), Operation("e", 5)])]
)


@pytest.mark.parametrize(
    ("instance", "choices", "visits"),  # A capital is a first solution.
    [
        (routes("abcd"), {"backtracking": "none"}, "ABCD"),
        (routes("abcd"), {"backtracking": "single-pass"}, "A Ba Cab Dabc"),
        (routes("abc"), {"backtracking": "multi-pass"}, "A Bab Cabc"),
        (routes("abcd"), {"backtracking": "pyramidal"}, "A Ba Caab Daababc"),
        (routes("abcd"), {"backtracking": "fixed-depth", "depth": 2}, "A Ba Cab Dbc"),
        (routes("abcd"), {"backtracking": "breadth-first"}, "A Ba Cba Dcba"),
        (TREE, {"backtracking": "breadth-first"}, "A Ba C D Eacdb"),
        (TREE, {"backtracking": "depth-first"}, "A Ba C D Eabcd"),
        (TREE, {"backtracking": "depth-first", "depth": 1}, "A Ba C D Eacd"),
        (TREE, {"backtracking": "heaviest-arcs"}, "A Ba C D Eab"),
        (TREE, {"backtracking": "heaviest-arcs", "arcs": 2}, "A Ba C D Eacb"),
        (routes("abcd"), {"backtracking": "single-pass", "resolves": 1}, "A Ba Ca Da"),
        (TREE, {"backtracking": "breadth-first", "resolves": 2}, "A Ba C D Eac"),
        (TREE, {"backtracking": "breadth-first", "least_relationship": 2}, "A Ba C D Eacb"),
        (TREE, {"backtracking": "breadth-first", "least_relationship": 4}, "A Ba C D E"),
        (HEAVY, {"backtracking": "breadth-first", "relationship": "jobs"}, "A Ba C D Eacdb"),
        (HEAVY, {"backtracking": "breadth-first", "relationship": "share"}, "A Ba C D Ecadb"),
        (HEAVY, {"backtracking": "breadth-first", "relationship": "work"}, "A Ba C D Edacb"),
    ],
)
def test_backtracking_paths(instance, choices, visits):
    steps = traced(instance, **choices)
    path = "".join(s.stage.upper() if s.action == "solve" else s.stage for s in steps)
    assert path == visits.replace(" ", "")


@cache
def busy_shop(seed):
    return Instance.from_dict(random_shop(seed, jobs=12, stages=4, features=["sets"], longest=20))


def test_steepest_descent_takes_the_best_of_its_trials():
    moves = 0
    for seed in range(10):
        steps = traced(busy_shop(seed), decomposition="stage", backtracking="steepest-descent")
        for place, step in enumerate(steps):
            if step.action == "re-solve":
                trials = itertools.takewhile(lambda s: s.action == "try", steps[place - 1 :: -1])
                assert step.after == min(trial.after for trial in trials) < step.before
                moves += 1
    assert moves


def test_a_worse_solution_is_kept_only_on_request():
    for keep_worse in (False, True):
        steps = [s for seed in range(10) for s in traced(busy_shop(seed), keep_worse=keep_worse)]
        worse = [s for s in steps if s.action == "re-solve" and s.after > s.before]
        assert {step.kept for step in worse} == {keep_worse}


@pytest.mark.parametrize("seed", range(30))
def test_sub_problems_have_the_dates_that_the_whole_graph_gives(seed):
    features = ["sets", "families", "continuous" if seed % 2 else "speeds"]
    instance = Instance.from_dict(random_shop(seed, jobs=6, stages=4, features=features))
    stage_of = {machine: stage.name for stage in instance.stages for machine in stage.machines}
    selected, seen = {}, []

    def spy(problem):
        others = {m: jobs for m, jobs in selected.items() if m not in problem.machines}
        graph, k = DisjunctiveGraph(instance, {"machines": others}), stage_of[problem.machines[0]]
        for job in problem.jobs:
            assert (job.release, job.due) == (graph.starts[job.name, k], -graph.tails[job.name, k])
        selected.update(heuristics.jps(problem).machines)
        seen.append(k)
        return {machine: selected[machine] for machine in problem.machines}

    steps = traced(instance, order="arbitrary", subproblem=spy, keep_worse=True)
    assert seen == [step.stage for step in steps]
    assert steps[-1].after == checked_value(instance, {"machines": selected})


VARIANTS_OF_SECTION_8_3 = list(
    itertools.product(
        ["stage", "execution-set"],
        ["mean-workload", "stage", "reverse", "nlbw", "arbitrary"],
        ["edd", "jps", "nj", "look-ahead"],
        ["none", "single-pass", "multi-pass", "breadth-first", "steepest-descent"],
    )
)


@pytest.mark.parametrize("number", seeds(200, quick=20))
def test_every_variant_is_valid_and_never_beats_the_optimum(number):
    variant = Variant(**dict(zip(CHOICES, VARIANTS_OF_SECTION_8_3[number], strict=True)))
    for case in random.Random(number).sample([c for c in CASES if c["operations"]], 8):
        instance, objective = Instance.from_dict(case["instance"]), case["objective"]
        schedule = decompose(instance, objective, variant, seed=number)
        assert checked_value(instance, schedule, objective) >= case["optimum"]


@pytest.mark.parametrize("seed", seeds(200, quick=40))
def test_any_shop_gets_a_valid_schedule_unless_it_has_none(seed):
    rng = random.Random(seed)
    shop = feasible_shop if seed % 2 else random_shop
    instance = Instance.from_dict(shop(seed, jobs=rng.choice([3, 8, 20])))
    choices = {part: rng.choice(names) for part, names in CHOICES.items()}
    variant = Variant(**choices | {"subproblem": rng.choice(["edd", "jps", "nj", "look-ahead"])})
    if hfsolve.solve(instance, time_limit=0).status == "infeasible":
        with pytest.raises(hfsolve.InputError, match="no schedule exists: job"):
            decompose(instance, variant=variant)
    else:
        assert hfsolve.check(instance, decompose(instance, random_objective(seed), variant)).ok


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_bins_that_never_bind_change_nothing(objective):
    document = random_shop(4, jobs=10, stages=3, features=["sets", "continuous"])
    loose, roomy = map(
        Instance.from_dict, (document, document | {"bins": [{"name": "s", "count": 20}]})
    )
    assert traced(roomy, objective)[-1].repairs == 0
    with_bins = checked_value(roomy, decompose(roomy, objective), objective)
    assert with_bins <= checked_value(loose, decompose(loose, objective), objective)


def test_overtaking_in_a_no_wait_shop_is_repaired():
    jobs = [Job(name, [Operation("a", 2), Operation("b", 3)]) for name in "xy"]
    stages, direct = [Stage("a", ["A"]), Stage("b", ["B"])], Bin("s", capacity=0, count="unlimited")

    def overtake(problem):
        return {"A": ["x", "y"]} if "A" in problem.machines else {"B": ["y", "x"]}

    (*_, last) = traced(Instance(stages, jobs, bins=[direct]), subproblem=overtake)
    assert (last.action, last.repairs, last.before, last.after) == ("allocate bins", 1, 10, 8)


def test_every_part_can_be_the_users_own():
    variant = Variant(
        decomposition=lambda stage: [[machine] for machine in stage.machines],
        order=reversed,
        subproblem=lambda problem: {problem.machines[0]: sorted(j.name for j in problem.jobs)},
        backtracking=lambda schedule: schedule.resolve(schedule.solved[0]),
    )
    steps = []
    result = hfsolve.solve(UNEVEN, method="decomposition", variant=variant, trace=steps.append)
    assert [step.machines[0] for step in steps] == ["C2", "C2", "B", "C2", "A2", "C2", "A1", "C2"]
    assert result.value == 10 + 3 + 7 + 7


@pytest.mark.parametrize(
    ("choices", "words"),
    [
        ({"order": "nlwb"}, "did you mean 'nlbw'"),
        ({"depth": 2}, "depth is for the backtracking schemes fixed-depth"),
        ({"passes": 0}, "from 1 up"),
        ({"decomposition": lambda stage: [stage.machines] * 2}, "disjoint sets of a's machines"),
        ({"decomposition": lambda stage: [stage.machines[1:]]}, "leaves x no machine at a"),
        ({"order": lambda parts: parts[1:]}, "each of the parts"),
        ({"subproblem": lambda problem: None}, "must list the jobs on each machine"),
        ({"subproblem": lambda problem: {"A2": ["x"]}}, "puts x on none of its machines"),
        ({"subproblem": lambda problem: {"A1": ["x", "x"]}}, "lists a job twice"),
    ],
)
def test_a_wrong_part_is_named(choices, words):
    with pytest.raises(hfsolve.InputError, match=words):
        traced(UNEVEN, **choices)


def test_options_of_the_framework_are_never_ignored():
    with pytest.raises(hfsolve.InputError, match="is for the method decomposition, not for auto"):
        hfsolve.solve(UNEVEN, variant="fast")


@pytest.mark.parametrize("seed", seeds(8, quick=3))
def test_an_exact_sub_problem_solves_one_stage(seed):
    instance = Instance.from_dict(random_shop(seed, jobs=6, stages=1))
    variant = Variant(decomposition="stage", subproblem="exact")
    result = hfsolve.solve(instance, method="decomposition", variant=variant)
    assert result.value == hfsolve.solve(instance, method="enumerate").value


def test_with_no_time_every_stage_is_still_solved_once():
    steps, instance = [], Instance.from_dict(plain_shop(10, 4))
    result = hfsolve.solve(instance, method="decomposition", time_limit=0, trace=steps.append)
    assert [step.action for step in steps] == ["solve"] * 4
    assert (result.value, result.notes) == (
        steps[-1].after,
        ("The time limit cut the backtracking short.",),
    )
    assert result.status == "feasible"
