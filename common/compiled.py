"""Inner loops that Numba compiles, and that run as NumPy where there is no Numba.

    @compiled("void(f8[::1], f8[::1])")
    def halve_positive(given: FloatArray, out: FloatArray) -> None:
        for i in lanes(len(given)):
            out[i] = where(given[i] > 0, given[i] / 2, given[i])

Declaring a kernel imports nothing, so the paper's cell never loads Numba. Compiling takes seconds,
and loading from the cache a moment. A service calls `prepare` before it joins a cell, so that
neither happens while a peer is waiting for it.
"""

import contextlib
import functools
import gc
import hashlib
import importlib
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numpy as np

_Function = TypeVar("_Function", bound=Callable[..., Any])
_NAP_S = 0.05
_LONGEST_WAIT_S = 60.0


class _Kernel:
    """One decorated function, and what a call from Python runs."""

    def __init__(
        self, function: Any, signature: str | None, without_numba: Any, in_any_order: bool
    ) -> None:
        self.function = function
        self.signature = signature
        self.run = without_numba or function  # until it is compiled
        self.is_loaded = signature is None
        self.options = {
            # Division by 0 gives inf or nan. A check for it would stop loops being vectorised.
            "error_model": "numpy",
            "fastmath": {"reassoc", "contract"} if in_any_order else False,
        }

    def load(self) -> None:
        if not self.is_loaded and (numba := _numba()):
            try:
                self.run = self._cached(numba)
            except Exception:  # No folder can be written, or the cache fails in some other way.
                self.run = numba.njit(self.signature, **self.options)(_for_numba(self.function))
            if gc.get_freeze_count():  # A command: a collection of Numba's objects takes 70 ms.
                gc.freeze()
        self.is_loaded = True

    def _cached(self, numba: Any) -> Any:
        """Compile through Numba's cache, whose files are trusted only if they match our seal.

        Numba itself would run damaged machine code, and misses a change to a kernel or a constant
        that this one takes from another file.
        """
        dispatcher = numba.njit(cache=True, **self.options)(_for_numba(self.function))
        folder = Path(dispatcher.stats.cache_path)
        stem = f"{Path(self.function.__code__.co_filename).stem}.{self.function.__name__}"
        seal, source = folder / f"{stem}.seal", b"".join(_sources(self.function))

        def files() -> list[Path]:
            return sorted(folder.glob(f"{stem}-*.nb[ic]"))

        def digest() -> bytes:
            return hashlib.sha256(source + b"".join(map(Path.read_bytes, files()))).digest()

        def is_sealed() -> bool:
            return seal.exists() and seal.read_bytes() == digest()

        with contextlib.ExitStack() as turn:
            if not is_sealed():
                turn.enter_context(_one_at_a_time(folder))
                if is_sealed():  # Another process compiled it while this one waited.
                    turn.close()
                else:
                    for file in files():
                        file.unlink(missing_ok=True)
            dispatcher.compile(self.signature)
            if dispatcher.stats.cache_misses:
                seal.write_bytes(digest())
        dispatcher.disable_compile()  # Other types are an error, and not a pause in mid-run.
        return dispatcher


@contextlib.contextmanager
def _one_at_a_time(folder: Path) -> Iterator[None]:
    """Wait for other processes that compile into this folder, or a cell's UEs would all do so.

    This only saves time, so it goes ahead after _LONGEST_WAIT_S, and where there are no locks.
    """
    with contextlib.ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            stack.callback(os.close, descriptor := os.open(folder, os.O_RDONLY))
            for _ in range(round(_LONGEST_WAIT_S / _NAP_S)):
                try:
                    fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except BlockingIOError:
                    time.sleep(_NAP_S)
                    continue
                except OSError:
                    pass
                break
        yield


_KERNELS: dict[Callable[..., Any], _Kernel] = {}  # by the function that `compiled` returned


def compiled(
    signature: str | None = None,
    *,
    without_numba: Callable[..., Any] | None = None,
    in_any_order: bool = False,
) -> Callable[[_Function], _Function]:
    """Make a function a kernel. Its arguments go by position, and it may call kernels by name.

    With Numba's `signature` it is compiled for those types. With none it is a part of other
    kernels: it is compiled into each, and a call from Python runs it as written.
    `without_numba` stands in for a loop that `lanes` cannot express, wherever it is not compiled.
    `in_any_order` lets sums be vectorised, so that their rounding depends on the processor.
    """

    def decorate(function: _Function) -> _Function:
        kernel = _Kernel(function, signature, without_numba, in_any_order)

        @functools.wraps(function)
        def call(*arguments: Any) -> Any:
            if not kernel.is_loaded:
                kernel.load()
            return kernel.run(*arguments)

        _KERNELS[call] = kernel
        return cast(_Function, call)

    return decorate


def prepare(package: str = "") -> None:
    """Compile or load every kernel declared so far in this module or package, or in any."""
    for kernel in list(_KERNELS.values()):
        if kernel.function.__module__.startswith(package):
            kernel.load()


@functools.cache
def _numba() -> Any:
    """Numba, or None if it is missing, cannot load, or is turned off by NUMBA_DISABLE_JIT."""
    try:
        numba = importlib.import_module("numba")
    except (ImportError, OSError):
        return None
    return None if numba.config.DISABLE_JIT else numba


def _for_numba(function: Any) -> Any:
    """A copy of the function that sees each kernel that it calls as Numba must see it."""
    seen: dict[str, Any] = {}
    for name in function.__code__.co_names:
        value = function.__globals__.get(name)
        if value is lanes:
            seen[name] = range
        elif _is_kernel(value):
            seen[name] = _as_part(_KERNELS[value])
    return FunctionType(function.__code__, function.__globals__ | seen)


@functools.cache
def _as_part(kernel: _Kernel) -> Any:
    return _numba().njit(forceinline=True, **kernel.options)(_for_numba(kernel.function))


def _is_kernel(value: object) -> bool:
    return isinstance(value, FunctionType) and value in _KERNELS


def _sources(function: Any) -> Iterator[bytes]:
    """All that is compiled into a kernel: its file, its constants, and those of its parts."""
    yield Path(function.__code__.co_filename).read_bytes()
    for name in function.__code__.co_names:
        value = function.__globals__.get(name)
        if isinstance(value, int | float | tuple):
            yield repr(value).encode()
        elif _is_kernel(value):
            yield from _sources(_KERNELS[value].function)


def lanes(count: int) -> Iterable[Any]:
    """Compiled, this is `range`. Otherwise it gives one turn, which has all the indices at once.

    So the turns must be independent, and the body must suit arrays as well as numbers: `where` for
    `if`, `np.minimum` for `min`, NumPy for `math`, and `add_at` or `add_up` to gather from turns.
    """
    return [np.arange(count)]


@compiled(without_numba=np.where)
def where(condition: Any, if_true: Any, if_false: Any) -> Any:
    return if_true if condition else if_false


@compiled(without_numba=np.add.at)
def add_at(totals: Any, index: Any, amount: Any) -> None:
    """`totals[index] += amount`, where turns of `lanes` may share an index. It is never below 0."""
    totals[np.uint64(index)] += amount


@compiled(without_numba=lambda total, amounts: np.append(total, amounts).cumsum()[-1])
def add_up(total: float, amount: Any) -> Any:
    """`total + amount`, for a sum over the turns of `lanes`."""
    return total + amount
