"""Threads, executors, time limits and Ctrl-C. Nothing here measures speed."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from itertools import count

import numpy as np
import pytest

from bilevel_pyomo import DataError, Problem, Region, solve
from bilevel_pyomo.options import Options
from bilevel_pyomo.runtime.clock import Clock
from bilevel_pyomo.runtime.highs import Model, Status
from bilevel_pyomo.transfer import menus, solver
from bilevel_pyomo.transfer.selection import meet_in_the_middle
from bilevel_pyomo.transfer.solver import solve_with
from validation.check import check_solution
from validation.generators import generate

PROBLEM = generate(6, 14, 2, agreement="opposed", seed=1)
ENDLESS = generate(12, 160, 3, seed=1)


@pytest.fixture
def processes():
    with ProcessPoolExecutor(2, mp_context=multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_one_seed_gives_one_answer_on_any_number_of_threads(each_path, method):
    first, *others = (solve(PROBLEM, method=method, seed=7, threads=threads) for threads in (1, 2, 5))
    assert others == [first, first]


@pytest.mark.filterwarnings("error")
def test_a_process_pool_gives_the_same_answers(processes, request):
    for method in ("paper", "auto"):
        assert solve(PROBLEM, method=method, executor=processes) == solve(PROBLEM, method=method)
    request.getfixturevalue("search_only")
    assert solve(PROBLEM, executor=processes) == solve(PROBLEM)
    with pytest.raises(DataError, match="unbounded"):
        solve(Problem([1], [Region([[0]], 1, 1)]), executor=processes)


def test_the_solve_survives_a_dead_process(search_only, processes):
    def kill_a_worker(step):
        if not killed:
            killed.append(processes.submit(os._exit, 1).exception())

    expected, killed = solve(PROBLEM), []
    with pytest.warns(UserWarning, match="goes on in this process"):
        assert solve(PROBLEM, executor=processes, progress=kill_a_worker) == expected


def test_the_solve_survives_a_dead_dask_worker(search_only):
    distributed = pytest.importorskip("distributed")

    def kill_a_worker(step):
        if not killed:
            killed.append(next(iter(client.run(os.getpid).values())))
            os.kill(killed[0], signal.SIGTERM)

    expected, killed = solve(PROBLEM), []
    settings = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster,
        cluster.get_client() as client,
    ):
        assert solve(PROBLEM, executor=client.get_executor(), progress=kill_a_worker) == expected
        assert killed
        assert any(move.finish == "memory" for move in cluster.scheduler.transition_log)


@pytest.mark.parametrize("method", ["auto", "exact", "paper"])
def test_no_time_means_no_answer(method):
    solution = solve(PROBLEM, method=method, time_limit=0)
    assert (solution.status, solution.stopped_by, solution.objective) == ("no_solution", "time_limit", None)
    assert solution.regions == ()


def test_a_time_limit_keeps_a_verified_answer():
    solution = solve(ENDLESS, time_limit=4)
    assert (solution.status, solution.stopped_by) == ("feasible", "time_limit")
    assert solution.objective < solution.bound
    check_one_region(solution)


@pytest.fixture
def keyboard():
    """A process that a script starts in the background inherits a SIGINT that is ignored."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


def test_ctrl_c_keeps_a_verified_answer(keyboard):
    def press_once(step):
        if step.objective is not None and not pressed:
            pressed.append(step)
            signal.raise_signal(signal.SIGINT)

    pressed = []
    solution = solve(ENDLESS, method="exact", progress=press_once)
    assert (solution.status, solution.stopped_by) == ("feasible", "interrupt")
    assert pressed[0].objective <= solution.objective < solution.bound


@pytest.mark.parametrize("error", [TimeoutError, SystemExit, KeyboardInterrupt])
@pytest.mark.parametrize("nearby", [False, True], ids=["threads", "executor"])
def test_an_exception_in_the_waiting_thread_stops_the_search(keyboard, error, nearby):
    def fail(*_):
        raise error

    def press(step):
        if step.objective is not None and not searchers:
            searchers.append(threading.current_thread())
            signal.raise_signal(signal.SIGINT)
            if error is KeyboardInterrupt:  # It takes a second one, while the search is slow to stop.
                while not clock.expired:
                    time.sleep(0.01)
                signal.raise_signal(signal.SIGINT)
            raised.wait()

    clock, searchers, raised = Clock(), [], threading.Event()
    signal.signal(signal.SIGINT, fail)
    with ThreadPoolExecutor(2) as pool:
        with pytest.raises(error):
            solve_with(ENDLESS, Options("exact", progress=press, executor=pool if nearby else None), clock)
        raised.set()
        searchers[0].join(120)
    assert not searchers[0].is_alive()


@pytest.mark.parametrize("daemon", [True, False])
def test_python_exits_cleanly_around_a_solve_in_another_thread(daemon):
    script = f"""
import threading
from bilevel_pyomo import solve
from validation.generators import generate

def work():
    print(solve(generate(*size), method="exact", threads=2, progress=lambda step: begun.set()).status)

size, begun = (12, 160, 3) if {daemon} else (8, 40, 2), threading.Event()
threading.Thread(target=work, daemon={daemon}).start()
begun.wait()
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")
    assert daemon or done.stdout == "optimal\n"


def test_the_time_of_earlier_linear_programs_does_not_end_a_later_one():
    random, clock = np.random.default_rng(0), Clock(10**6)
    model = Model(clock)
    model.add_rows(-np.inf, np.ones(80))
    model.add_columns(0, 0, 1, random.random((300, 80)))
    model.maximize(random.random(300))
    clock.pause()
    clock.time_limit = clock.seconds + 1.0
    while model.highs.getRunTime() < 1.2:
        assert model.maximize(random.random(300)) == Status.kOptimal


def check_one_region(solution):
    """The judge needs long for regions this large, so it hears only the one with the smallest program."""
    index = min(range(len(solution.regions)), key=lambda i: sum(solution.regions[i].program))
    result = solution.regions[index]
    alone = Problem(result.transfer, [solution.problem.regions[index]])
    check_solution(alone, replace(solution, problem=alone, regions=(result,), objective=result.center_value))


def test_tee_prints_a_table_and_the_ending(capsys):
    solution = solve(PROBLEM, tee=True)
    *_, last_row, ending = lines = capsys.readouterr().out.splitlines()
    assert any(line.split() == ["seconds", "phase", "objective", "bound", "gap"] for line in lines)
    assert last_row.split()[1:] == ["done", f"{solution.objective:g}", f"{solution.objective:g}", "0.000%"]
    assert ending == solution.message


@pytest.mark.parametrize("kernel", ["_combine", "_sums", "_least_shifted", "best_pair"])
def test_a_stop_inside_the_selection_leaves_a_valid_bound(kernel, monkeypatch):
    problem = generate(12, 9, 3, seed=0)
    optimum, real = solve(problem).objective, getattr(meet_in_the_middle, kernel)
    for moment in (1, 2, 5, 14):
        clock, calls = Clock(), count(1)

        def stopping(*arguments, clock=clock, calls=calls, moment=moment):
            if next(calls) == moment:
                clock.stop("time_limit")
            return real(*arguments)

        monkeypatch.setattr(meet_in_the_middle, kernel, stopping)
        solution = solve_with(problem, Options(), clock)
        assert solution.objective <= optimum <= solution.bound


def test_a_solve_that_is_slow_to_stop_cannot_spoil_the_next_budgets(monkeypatch):
    problem = generate(2, 8, 2, seed=1)
    budgets = [problem.budget * share for share in (1, 0.9, 0.6, 0.4)]
    optima = [solve(problem.replace(budget=budget)).objective for budget in budgets]
    real_step, real_run, release, runs, late = menus._climbed, solver._run, threading.Event(), [], []

    def slow_step(*given):
        result = real_step(*given)
        if not late and len(runs) == 1:
            late.append(threading.current_thread())
            runs[0].clock.stop("time_limit")
            release.wait()
        return result

    def run(work, incumbent):
        if len(runs) == 2:
            release.set()
            late[0].join()
        runs.append(incumbent)
        return real_run(work, incumbent)

    def listed_at_once(margin, work, memory, known, prices, clock):
        return menus._listed(10**7, memory, known, None, clock)

    monkeypatch.setattr(menus, "LISTING_WORK_EACH", (0, 0))
    monkeypatch.setattr(menus, "_climbed", slow_step)
    monkeypatch.setattr(menus, "_priced", listed_at_once)
    monkeypatch.setattr(solver, "_run", run)
    solutions = solver.solve_budgets(problem, budgets, threads=1)
    assert [solution.objective for solution in solutions[1:]] == optima[1:]
