"""Whatever holds real numbers, as the doubles that the library reads."""

import importlib
import sys
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]


DOUBLE = np.dtype(np.float64)


def is_pandas(value: object, *kinds: str) -> bool:
    """Tell whether the value is of one of these classes of pandas, without importing it."""
    if type(value) is np.ndarray or (pandas := sys.modules.get("pandas")) is None:
        return False
    for kind in kinds:
        if isinstance(value, getattr(pandas, kind)):
            return True
    return False


def optional(module: str, purpose: str) -> Any:
    """Import an optional package, or say what needs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(f"{purpose} needs {package}: pip install {package}") from error


def reals(given: Any, what: str) -> Array:
    """Give doubles, with NaN for what is masked or absent. An array of doubles is not copied."""
    if is_pandas(given, "Series", "Index"):
        if isinstance(given.dtype, np.dtype):
            given = given.values
        elif given.dtype.kind in "biuf":  # nullable
            return np.asarray(given.to_numpy(np.float64, na_value=np.nan))
    if isinstance(given, list | tuple) and given and isinstance(given[0], np.ndarray):
        given = np.ma.array(given)  # which keeps the rows' masks
    if isinstance(given, np.ma.MaskedArray):
        numbers = reals(given.filled(0) if given.dtype == object else given.data, what)
        return np.where(given.mask, np.nan, numbers) if given.mask.any() else numbers
    array = np.asarray(given)
    if array.dtype == object and array.ndim > 0:
        return np.array([_real(item, what) for item in array.flat]).reshape(array.shape)
    if array.dtype.kind not in "biuf":
        held = {"U": "text", "S": "text", "O": type(given).__name__}.get(array.dtype.kind)
        hint = "; saltus.read reads a file" if isinstance(given, str) else ""
        raise TypeError(f"{what} must be real numbers, not {held or array.dtype}{hint}")
    return array.astype(np.float64, copy=False)


def is_absent(item: Any) -> bool:
    """Tell whether this is None, pandas' NA or NumPy's masked."""
    return (
        item is None
        or item is np.ma.masked
        or item is getattr(sys.modules.get("pandas"), "NA", None)
    )


def _real(item: Any, what: str) -> float:
    if is_absent(item):
        return np.nan
    if isinstance(item, str | bytes | complex) or not hasattr(item, "__float__"):
        raise TypeError(f"{what} must be real numbers, but one is {item!r}")
    return float(item)


def column(given: Any, what: str) -> Array:
    """Give doubles in one contiguous row."""
    is_doubles = type(given) is np.ndarray and given.dtype is DOUBLE
    numbers = given if is_doubles else reals(given, what)
    if numbers.ndim != 1:
        raise ValueError(f"{what} must have one dimension, but the shape is {numbers.shape}")
    if numbers.size == 0:
        raise ValueError(f"there are no {what}")
    flags = numbers.flags
    return numbers if flags.c_contiguous and flags.aligned else numbers.copy()


def frozen(given: Any, what: str) -> Array:
    """Give a copy that cannot change, for a value to hold."""
    numbers = column(given, what).copy()
    numbers.flags.writeable = False
    return numbers


def index_of(given: Any) -> Any:
    """Give the index of a Series, and otherwise None."""
    return given.index if is_pandas(given, "Series") else None
