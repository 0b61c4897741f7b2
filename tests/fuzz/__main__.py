"""Fuzzes one group of readers with atheris. `make fuzz` runs every group.

    python -m tests.fuzz plans build/fuzz/plans -max_total_time=60

The folder keeps the corpus, and the options are libFuzzer's. The first byte of an input picks the
target. To repeat a crash, give its file in place of the folder.
"""

import gc
import importlib
import inspect
import random
import re
import sys
import warnings
from pathlib import Path

import atheris

_NUMBER = re.compile(rb"-?\d+(?:\.\d+)?")
_EXTREMES = "0 -1 nan inf 1e308 -1e308 1e400 1e-320 4294967296 ² ٣ [] null".encode().split()
_EXTREMES += [b"", b"9" * 400]


def main():
    group, *arguments = sys.argv[1:]
    targets = list(importlib.import_module(f"tests.fuzz.{group}").TARGETS.values())
    warnings.simplefilter("error")
    for target in targets:
        assert target.read(target.seed)  # also loads whatever a reader imports late
    if not (corpus := Path(arguments[0])).is_file():
        corpus.mkdir(parents=True, exist_ok=True)
        for index, target in enumerate(targets):
            (corpus / f"seed-{index}").write_bytes(bytes([index]) + target.seed)
    for function in filter(_is_watched, gc.get_objects()):
        atheris.instrument_func(function)

    def fuzz_one(data):
        if data:
            targets[data[0] % len(targets)].attempt(data[1:])

    atheris.Setup([sys.argv[0], *arguments], fuzz_one, custom_mutator=_mutate)
    atheris.Fuzz()


def _mutate(data, most_bytes, seed):
    """Changed bytes seldom spell an extreme number, so every third change writes one outright."""
    chance, numbers = random.Random(seed), list(_NUMBER.finditer(data, 1))
    if not numbers or chance.randrange(3):
        return atheris.Mutate(data, most_bytes)
    start, end = chance.choice(numbers).span()
    return (data[:start] + chance.choice(_EXTREMES) + data[end:])[:most_bytes]


def _is_watched(item):
    """Our own functions guide the fuzzer, except the core's, whose bytecode numba compiles."""
    module = item.__globals__.get("__name__", "") if inspect.isfunction(item) else ""
    return module.startswith("fieldkit") and not module.startswith("fieldkit.core")


if __name__ == "__main__":
    main()
