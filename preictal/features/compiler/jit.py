"""The one way in which a function becomes a Numba kernel."""

import hashlib
import inspect
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from preictal.folders import cache_dir


def kernel(function: Callable[..., Any] | None = None, *, reorder: bool = False) -> Any:
    """Compile on first call, release the GIL, and keep the machine code on disk.

    Use as `@kernel`, or as `@kernel(reorder=True)` to let sums be reordered, which a reduction
    needs in order to use vector instructions. Division by zero follows NumPy's rules.

    Numba compiles again for each dtype, memory order and read-only flag, so hand a kernel only
    arrays of one kind: `np.array(x, dtype, order="C")` makes one.
    """
    if function is None:
        return partial(kernel, reorder=reorder)
    fastmath = {"reassoc", "contract", "nsz"} if reorder else False
    compiled: Any = numba.njit(nogil=True, error_model="numpy", fastmath=fastmath)(function)

    config: Any = numba.config
    chosen = config.CACHE_DIR
    if not chosen and not _writable(Path(inspect.getfile(function)).parent / "__pycache__"):
        config.CACHE_DIR = str(cache_dir() / "kernels")
    try:
        compiled._cache = _LeanCache(function)
    except RuntimeError:
        pass  # No folder is writable, so each process compiles as it starts.
    finally:
        config.CACHE_DIR = chosen
    return compiled


class _LeanCache(FunctionCache):
    """Loads machine code without first importing the compiler's library and SciPy's BLAS.

    Numba's own cache does that on every start. Finished code needs only the runtime, unless it
    hashes strings, which no kernel does.
    """

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        # Numba watches only a kernel's own file, and would keep the callees and constants that it
        # compiled in from others.
        return super()._index_key(sig, codegen), _sources_digest()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        try:
            return self._load_overload(sig, target_context)
        except Exception:
            # A damaged file, or a Numba that has changed: forget the entry and compile afresh.
            self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # On a full disk the kernel still runs.
            super().save_overload(sig, data)


@cache
def _sources_digest() -> str:
    files = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


@cache
def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True
