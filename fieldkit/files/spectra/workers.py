"""Streams entries through a method, in order, on several cores and in constant memory."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from itertools import chain, islice

from fieldkit.core.method import Method
from fieldkit.errors import FieldkitError
from fieldkit.files.spectra.readings import FileReading
from fieldkit.files.spectra.records import analysis_rows
from fieldkit.results.records import Record
from fieldkit_drivers.reading import Reading

_CHUNK = 100
_CHUNKS_BEFORE_WORKERS = {"fork": 1, "spawn": 10}  # Smaller batches end before workers could start.


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return min(os.cpu_count() or 1, 61)  # Windows can wait for no more processes than that.


def analyse_all(
    entries: Iterator[FileReading], method: Method, reference: Reading | None, workers: int
) -> Iterator[Record]:
    # The first reading also compiles and loads the kernels, once for all workers.
    yield from analysis_rows(list(islice(entries, 1)), method, reference)
    chunks, start = _chunks(entries), _start_method()
    for chunk in chunks if workers == 1 else islice(chunks, _CHUNKS_BEFORE_WORKERS[start]):
        yield from analysis_rows(chunk, method, reference)
    if following := next(chunks, None):
        yield from _run_in_workers(chain([following], chunks), method, reference, workers)


def _start_method() -> str:
    """A forked worker has all modules and kernels at once. Forking is safe only with one thread."""
    return "fork" if sys.platform == "linux" and threading.active_count() == 1 else "spawn"


def _chunks(entries: Iterator[FileReading]) -> Iterator[list[FileReading]]:
    while chunk := list(islice(entries, _CHUNK)):
        yield chunk


def _run_in_workers(
    chunks: Iterator[list[FileReading]], method: Method, reference: Reading | None, workers: int
) -> Iterator[Record]:
    pool = ProcessPoolExecutor(
        workers, multiprocessing.get_context(_start_method()), _follow_parent
    )
    running: deque[Future[list[Record]]] = deque()
    try:
        for chunk in chunks:
            running.append(pool.submit(analysis_rows, chunk, method, reference))
            if len(running) > 2 * workers:
                yield from running.popleft().result()
        while running:
            yield from running.popleft().result()
    except BrokenProcessPool as error:
        raise FieldkitError("A worker process died. Try again with one worker.") from error
    finally:
        pool.shutdown(cancel_futures=True)


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and end when it does, however it does."""
    gc.freeze()  # or the collector would go through, and so copy, all that was inherited
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def wait() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
        os._exit(1)

    threading.Thread(target=wait, daemon=True).start()
