"""The report's tables, for notebooks: `tables.save_csv(tables.eto(run), "eto.csv")`."""

from chauc_sim.analysis.tables import *  # noqa: F403
from chauc_sim.analysis.tables import __all__ as __all__
