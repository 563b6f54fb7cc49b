"""An independent feasibility check of any schedule or dispatch, straight from the case.

Nothing here uses the models, their arrays of units or their PTDFs. Units are followed step by step,
flows are held to Kirchhoff's two laws, and each contingency that comes near a limit gets a power
flow of its own with the line removed.
"""

from chauc_sim.optimize.checker.dispatch import check_advisory, check_dispatch
from chauc_sim.optimize.checker.schedule import check_commitment

__all__ = ["check_advisory", "check_commitment", "check_dispatch"]
