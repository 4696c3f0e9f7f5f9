"""An executor gets as many tasks as suit the workers that it turns out to have."""

from concurrent.futures import ThreadPoolExecutor

from bilevel_pyomo.runtime.clock import Clock
from bilevel_pyomo.runtime.workers import Workers


class Counting(ThreadPoolExecutor):
    tasks = 0

    def submit(self, *arguments):
        self.tasks += 1
        return super().submit(*arguments)


def doubled(item, clock):
    return 2 * item


def test_few_workers_get_few_tasks():
    with Counting(1) as executor:
        workers, tasks = Workers(1, executor, Clock()), []
        for _ in range(2):
            executor.tasks = 0
            assert workers.map(doubled, range(640)) == list(range(0, 1280, 2))
            tasks.append(executor.tasks)
    assert tasks == [64, 8]
