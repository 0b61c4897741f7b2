"""Numba decorators, with a disk cache that heals itself.

Numba's own cache crashes on a file cut short by a power loss, refuses to start without a writable
folder, and misses edits to a helper in another file. Here each kernel has one file, sealed with a
checksum of its content and of the kernels' source; any other file counts as absent.
"""

import hashlib
import pickle
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-add is the only liberty taken by default, so NaN keeps its meaning.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It runs without the GIL."""
    compiled: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    with suppress(RuntimeError):  # No writable folder: compile at each start.
        compiled._cache = _SealedCache(function)
    return cast(Function, compiled)


def helper(function: Function) -> Function:
    """Compile a function that only other compiled functions may call."""
    return _internal(function)


def inlined(function: Function) -> Function:
    """A helper for the body of a loop over bands, where a real call would stop vectorisation."""
    return _internal(function, forceinline=True)


def summing(function: Function) -> Function:
    """A helper whose sums may be reordered, which lets them vectorise."""
    return _internal(function, fastmath={"contract", "reassoc"})


def _internal(function: Function, **options: Any) -> Function:
    options = _OPTIONS | options | {"no_cpython_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


@cache
def _source_digest(folder: Path) -> bytes:
    """A checksum of all that a kernel may draw on: its own folder, and the whole core.

    Numba freezes even a constant from another module into the compiled code.
    """
    digest = hashlib.sha256(numba.__version__.encode())
    for path in sorted({*folder.glob("*.py"), *Path(__file__).parents[1].rglob("*.py")}):
        digest.update(path.read_bytes())
    return digest.digest()


class _SealedFiles:
    """Takes the place of numba's index and data files."""

    def __init__(self, stem: Path, source_digest: bytes) -> None:
        self._stem = stem
        self._source_digest = source_digest

    def _seal(self, payload: bytes) -> bytes:
        return hashlib.sha256(self._source_digest + payload).digest()

    def _path(self, key: tuple[Any, ...]) -> Path:
        signature_and_processor = repr(key[:2]).encode()
        return Path(f"{self._stem}.{hashlib.sha256(signature_and_processor).hexdigest()[:12]}.nbc")

    def load(self, key: tuple[Any, ...]) -> Any:
        try:
            content = self._path(key).read_bytes()
        except OSError:
            return None
        seal, payload = content[:32], content[32:]
        return pickle.loads(payload) if seal == self._seal(payload) else None

    def save(self, key: tuple[Any, ...], compiled: Any) -> None:
        payload = dumps(compiled)
        draft = self._path(key).with_suffix(f".{uuid.uuid4().hex[:8]}.tmp")
        try:
            draft.write_bytes(self._seal(payload) + payload)
            draft.replace(self._path(key))
        finally:
            draft.unlink(missing_ok=True)


class _SealedCache(FunctionCache):
    """Numba's cache of one kernel, kept in `_SealedFiles`."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)  # type: ignore[no-untyped-call]
        name = f"{function.__module__}.{function.__name__}"
        source_digest = _source_digest(Path(function.__code__.co_filename).parent)
        files: Any = _SealedFiles(Path(self.cache_path) / name, source_digest)
        self._cache_file = files

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # A full or read-only disk only costs time at the next start.
            super().save_overload(sig, data)  # type: ignore[no-untyped-call]
