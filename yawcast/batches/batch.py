"""Many runs, each done once: on workers, with a journal and a count of progress."""

from collections.abc import Callable, Iterable, Sequence
from itertools import islice

from yawcast.batches import code, releases
from yawcast.batches.journal import Journal
from yawcast.batches.work import Key, Row, Task, key_of, perform
from yawcast.batches.workers import Workers
from yawcast.cell.station import Inputs
from yawcast.own_schedulers import Choice

Progress = Callable[[int, int], None]  # gets the runs done, and the runs asked for


class Batch:
    """Gives the row of any run: from the journal if it is there, and else from the workers.

    A comparison asks once, for all its runs. A search can ask again and again, choosing its next
    cells from the last rows; repeated with the same journal, it is soon back where it stopped.
    """

    def __init__(
        self,
        schedulers: Sequence[Choice],
        cell_at: Callable[[int], Inputs],
        workers: Workers,
        journal: Journal | None,
        progress: Progress | None,
    ) -> None:
        """`cell_at` gives the cell of a point. Raise InputError if the journal cannot resume."""
        self._makers = {s.label: code.maker(s, for_workers=workers.are_remote) for s in schedulers}
        self._cell_at = cell_at
        self._workers = workers
        self._journal = journal
        self._progress = progress
        self._rows = dict(journal.rows) if journal else {}
        self._asked: set[Key] = set()
        if journal:
            if journal.release_differs:
                self._check_release_agrees(journal)
            journal.begin()

    def rows(
        self, keys: Sequence[Key], examples: Sequence[Key] = (), likely_next: Iterable[Key] = ()
    ) -> list[Row]:
        """Return a row for each key. The journal also keeps the whole folders of `examples`.

        Workers that these runs would leave idle start on `likely_next`.
        """
        journal = self._journal
        lacking = [key for key in examples if journal and not journal.has_example(key)]
        to_do = [key for key in dict.fromkeys(keys) if key not in self._rows or key in lacking]
        if to_do:
            idle = -len(to_do) % self._workers.threads()  # in the last round of runs
            new = (key for key in likely_next if key not in self._rows and key not in to_do)
            to_do += dict.fromkeys(islice(new, idle))
        self._asked |= {*keys, *to_do}
        outcomes = self._workers.map(perform, [self._task(key, key in lacking) for key in to_do])
        for done, outcome in enumerate(outcomes, len(self._asked) - len(to_do) + 1):
            self._rows[key_of(outcome.row)] = outcome.row
            if journal:
                journal.add(outcome)
            if self._progress:
                self._progress(done, len(self._asked))
        return [self._rows[key] for key in keys]

    def _task(self, key: Key, keep_example: bool = False) -> Task:
        point, label, _ = key
        return Task(key, self._makers.get(label), self._cell_at(point), keep_example)

    def _check_release_agrees(self, journal: Journal) -> None:
        sample = releases.sample(self._rows.values())
        for _, label, _ in sample:
            if label not in self._makers:
                raise journal.refusal(f"{label}, from another release", "Name it too, to keep it.")
        for outcome in self._workers.map(perform, [self._task(key) for key in sample]):
            new = outcome.row
            if how := releases.correction(self._rows[key_of(new)], new):
                raise journal.refusal(
                    "results that this release of Yawcast has corrected, or else cannot repeat:"
                    f" seed {new['seed']} of {new['scheduler']} {how}",
                    "They can still be loaded and reported.",
                )
