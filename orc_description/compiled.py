"""How kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

from numba import njit
from numba.core.caching import FunctionCache
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])
Record: TypeAlias = Any  # one element of a NumPy structured array; kernels read its fields by name
Records: TypeAlias = Any  # a structured array

# No fast-math: it rounds differently when freshly compiled, when cached and on each processor, and a bag
# would no longer replay exactly.
_OPTIONS: dict[str, Any] = {"error_model": "numpy"}


@cache
def _folder_digest(folder: Path) -> str:
    shared = [*Path(__file__).parent.glob("circuits/*.py"), *folder.parent.glob("law/spatial.py")]
    paths = [*sorted(folder.glob("*.py")), *sorted(shared)]
    sources = b"".join(path.read_bytes() for path in paths)
    return hashlib.sha256(sources).hexdigest()


class _FolderCache(FunctionCache):
    """Numba watches only a kernel's own file, and would run stale code after a callee was edited."""

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        folder = Path(self._py_func.__code__.co_filename).parent
        return (*super()._index_key(signature, codegen), _folder_digest(folder))


def kernel(function: Function) -> Function:
    """Compile a function that other kernels in its folder call. It may not allocate arrays."""
    options: dict[str, Any] = _OPTIONS | {"_nrt": False, "no_cfunc_wrapper": True}
    return cast(Function, njit(**options)(function))


def share_with_kernels(*formulas: Callable[..., Any]) -> None:
    """Let kernels call plain functions of orc_description/circuits/, which stay as they are for Python."""
    for formula in formulas:
        register_jitable(**_OPTIONS)(formula)


def entry_kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk until its folder's sources change."""
    dispatcher = njit(**_OPTIONS)(function)
    dispatcher._cache = _FolderCache(function)
    return cast(Function, dispatcher)
