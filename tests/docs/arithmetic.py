"""Whether this machine computes as the one that printed the manual's figures.

Last bits differ between processors and between releases of a library. They decide ties, so a search
may stop at another schedule within its gap, and a saving of that size then differs in its first
digit. No tolerance can tell that from a figure that is out of date.
"""

import hashlib
from importlib.metadata import version
from pathlib import Path

import numpy as np
import scipy.linalg

RECORDED = Path(__file__).with_name("arithmetic.txt")


def digest():
    values = np.random.RandomState(0).uniform(0.1, 3, (40, 40))
    results = [
        *(function(values) for function in (np.exp, np.log, np.sin, np.linalg.inv)),
        values**0.52,
        values @ values,
        scipy.linalg.cholesky(values @ values.T),
    ]
    found = hashlib.sha256(version("highspy").encode())
    for result in results:
        found.update(result.tobytes())
    return found.hexdigest()


def is_the_manuals():
    return RECORDED.read_text().strip() == digest()


def record():
    RECORDED.write_text(f"{digest()}\n")
