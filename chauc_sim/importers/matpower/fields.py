"""What becomes of each field and column of a MATPOWER case."""

from chauc_sim.importers.accounts import Entry, entry_for
from chauc_sim.importers.matpower.tables import Tables
from chauc_sim.importers.notes import Notes

_CHEAPER = "the case is freer than MATPOWER's, and may be cheaper"
_NOT_DC = "DC flow has no use for them"

COLUMNS = {
    "bus": "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX "
    "MU_VMIN",
    "gen": "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN PC1 PC2 QC1MIN QC1MAX QC2MIN "
    "QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF MU_PMAX MU_PMIN MU_QMAX MU_QMIN",
    "branch": "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX "
    "PF QF PT QT MU_SF MU_ST MU_ANGMIN MU_ANGMAX",
    "dcline": "F_BUS T_BUS BR_STATUS PF PT QF QT VF VT PMIN PMAX QMINF QMAXF QMINT QMAXT LOSS0 "
    "LOSS1 MU_PMIN MU_PMAX MU_QMINF MU_QMAXF MU_QMINT MU_QMAXT",
}

FIELDS = (
    Entry("mpc", "baseMVA bus gen branch dcline", "converted", "by their columns, below"),
    Entry(
        "mpc", "gencost dclinecost", "converted", "any curve; rows for reactive power do not count"
    ),
    Entry("mpc", "genfuel gentype", "converted", "a unit's fuel; wind and solar are plants"),
    Entry("mpc", "version *_name areas", "no effect", "they describe"),
    Entry("mpc", "f success et order iterations x om raw mu", "no effect", "they are results"),
    Entry("mpc", "A l u z0 zl zu", "left out", f"they are constraints, so {_CHEAPER}"),
    Entry("mpc", "N fparm H Cw", "left out", "those costs are missing, and steer nothing"),
    Entry("mpc", "if", "left out", f"no interface is limited, so {_CHEAPER}"),
    Entry("mpc", "reserves", "left out", "reserve is held as the scenario file says instead"),
    Entry("mpc", "softlims", "left out", "limits are as hard as the scenario file says instead"),
    Entry("mpc", "userfcn", "left out", "no MATLAB is run, so what they add is missing"),
    Entry("bus", "BUS_I BUS_TYPE BUS_AREA BASE_KV", "converted", "an isolated bus is dropped"),
    Entry("bus", "PD GS", "converted", "its peak load, and a load that never changes"),
    Entry(
        "gen", "GEN_BUS GEN_STATUS PMAX PMIN", "converted", "dispatchable load is load that bids"
    ),
    Entry("gen", "RAMP_30", "converted", "twice that an hour; it warns if that looks too slow"),
    Entry("gen", "RAMP_AGC RAMP_10 APF MBASE", "no effect", "MATPOWER's own dispatch ignores them"),
    Entry(
        "branch dcline", "F_BUS T_BUS BR_STATUS", "converted", "what is out of service is dropped"
    ),
    Entry(
        "branch",
        "BR_R BR_X BR_B TAP SHIFT",
        "converted",
        "its reactance and its kind",
    ),
    Entry(
        "branch", "RATE_?", "converted", "A is static, with 0 for no limit; C, or else B, emergency"
    ),
    Entry("branch", "ANGMIN ANGMAX", "converted", "an equipment limit"),
    Entry("dcline", "PMIN PMAX LOSS0 LOSS1", "converted", "a link; `LOSS0` is load at its far end"),
    Entry("bus gen branch dcline", "PG PF PT LAM_* MU_*", "no effect", "they are results"),
    Entry("bus gen branch dcline", "Q* V* PC? BS ZONE RAMP_Q", "no effect", _NOT_DC),
)


def note_what_is_left_out(tables: Tables, notes: Notes) -> None:
    for name in tables.named:
        if (entry := entry_for(FIELDS, "mpc", name)).fate == "left out":
            notes.add(f"fields left out ({entry.says})", f"mpc.{name}", warn=True)
    for table, known in COLUMNS.items():
        names = known.split()
        for n, column in enumerate(getattr(tables, table).T):
            name = names[n] if n < len(names) else f"column {n + 1}"
            if (entry := entry_for(FIELDS, table, name)).fate == "left out" and column.any():
                notes.add(f"columns left out ({entry.says})", f"{name} of mpc.{table}", warn=True)
