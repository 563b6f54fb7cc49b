"""Conductor-health-aware unit commitment under dynamic line rating.

The names in `__init__.pyi`, `chauc_sim.figures` and `chauc_sim.tables` are the public API. All else
is private. Nothing heavy is imported until it is used, so the command can catch an early Ctrl-C.
"""

import lazy_loader

__version__ = "0.4.0"

__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in _names if name not in ("figures", "tables")]
