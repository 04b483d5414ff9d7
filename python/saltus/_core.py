"""Stands for the build of the library with the best instruction set that this processor has."""

import importlib
import importlib.util
import os
import sys

from ._processor import supported_levels

_usable = [
    level
    for level in [*supported_levels(), "baseline"]
    if importlib.util.find_spec(f"._core_{level.replace('-', '_')}", __package__)
]
_level = os.environ.get("SALTUS_INSTRUCTION_SET") or _usable[0]
if _level not in _usable:
    raise ImportError(f"SALTUS_INSTRUCTION_SET is {_level!r}, but can be only one of {_usable}")
sys.modules[__name__] = importlib.import_module(f"._core_{_level.replace('-', '_')}", __package__)
