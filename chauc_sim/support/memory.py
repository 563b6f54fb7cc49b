"""Handing freed memory back to the system."""

import ctypes
import sys


def give_back() -> None:
    """glibc keeps a solver's many small blocks once they are freed, and then asks for more to hold
    each large array. Other C libraries have no such call."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
