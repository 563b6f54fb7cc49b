"""What becomes of each of PyPSA's inputs. A converted one that an asset does not use warns."""

from chauc_sim.importers.accounts import Entry

_BRANCH, _STORES = "Line Transformer", "StorageUnit Store"
_ASSETS = f"Generator Link {_BRANCH} {_STORES}"
_COMMITMENT = (
    "committable start_up_cost shut_down_cost stand_by_cost min_up_time min_down_time "
    "up_time_before down_time_before ramp_limit_start_up ramp_limit_shut_down"
)
_CHEAPER = "the case is freer than the network, and may be cheaper"

ATTRIBUTES = (
    Entry("Carrier", "co2_emissions", "converted", "over its efficiency, a unit's `co2_t_per_mwh`"),
    Entry("Carrier", "*", "no effect", "they act only through global constraints"),
    Entry("ShuntImpedance Shape SubNetwork", "*", "no effect", "PyPSA's optimiser ignores them"),
    Entry("LineType TransformerType", "*", "converted", "through PyPSA's own impedances"),
    Entry("GlobalConstraint", "*", "left out", _CHEAPER),
    Entry("Process", "*", "left out", "what they take and give is missing"),
    Entry("Bus", "x y v_nom carrier", "converted", "place and voltage; every carrier is electric"),
    Entry(f"Load {_ASSETS}", "bus bus0 bus1 active", "converted", "what is inactive is dropped"),
    Entry(_ASSETS, "build_year lifetime", "converted", "in an investment period, who is active"),
    Entry(_ASSETS, "?_nom ?_nom_extendable", "converted", "optimised capacities, if there are any"),
    Entry("Load", "p_set sign", "converted", "the bus's load"),
    Entry(
        "Generator",
        "p_min_pu p_max_pu p_set sign",
        "converted",
        "a plant if these vary and nothing else needs a unit; what it can take is load that bids",
    ),
    Entry(
        "Generator",
        "marginal_cost marginal_cost_quadratic",
        "converted",
        "also by the hour, or piecewise; a quadratic is solved as chords",
    ),
    Entry(
        "Generator", f"{_COMMITMENT} ramp_limit_up ramp_limit_down p_init", "converted", "a unit's"
    ),
    Entry("Generator", "p_nom_mod", "converted", "a unit for each committable module"),
    Entry("Generator", "efficiency", "no effect", "it counts only toward emissions, as above"),
    Entry("Generator", "e_sum_min e_sum_max", "left out", _CHEAPER),
    Entry("Generator Link", "maintainable", "left out", "no maintenance is done, so it is cheaper"),
    Entry("Generator Link", "maintenance_*", "no effect", "they count only if it is maintainable"),
    Entry(
        "StorageUnit",
        "p_min_pu p_max_pu max_hours efficiency_store efficiency_dispatch standing_loss inflow "
        "marginal_cost state_of_charge_initial cyclic_state_of_charge",
        "converted",
        "storage",
    ),
    Entry(
        "Store",
        "e_min_pu e_max_pu e_initial e_cyclic standing_loss",
        "converted",
        "storage; with a bus of its own, a link in and a link out, the four are one battery",
    ),
    Entry(
        _STORES, "p_set e_set p_dispatch_set p_store_set state_of_charge_set", "left out", _CHEAPER
    ),
    Entry(_STORES, "sign", "left out", "its power is taken as MW into the bus"),
    Entry(_STORES, "*_per_period", "left out", "it begins and ends as if there were no periods"),
    Entry(
        f"Link {_STORES}",
        "marginal_cost_quadratic marginal_cost_storage spill_cost",
        "left out",
        "that cost is missing, and steers nothing",
    ),
    Entry("Store", "marginal_cost", "left out", "that cost is missing, and steers nothing"),
    Entry("Link", "p_min_pu p_max_pu p_set efficiency marginal_cost", "converted", "a link's"),
    Entry("Link", f"{_COMMITMENT} ramp_limit_up ramp_limit_down p_init", "left out", _CHEAPER),
    Entry("Link", "bus?* efficiency?*", "left out", "so is a link with more than two ends"),
    Entry("Link", "delay*", "left out", "its flow arrives at once"),
    Entry(_BRANCH, "s_max_pu", "converted", "`limit_share`"),
    Entry(_BRANCH, "x r type tap_*", "converted", "PyPSA's own reactance; the ACSR nearest a type"),
    Entry(_BRANCH, "num_parallel", "converted", "a line for each circuit: `NAME`, `NAME #2`"),
    Entry(_BRANCH, "v_ang_max", "converted", "an equipment limit"),
    Entry("Line", "length", "converted", "its length"),
    Entry("Transformer", "phase_shift", "converted", "a fixed shift"),
    Entry("Transformer", "phase_shift_m*", "left out", "the shift is not steered, so it is dearer"),
    Entry(
        _ASSETS,
        "?_nom_min ?_nom_max ?_nom_mod ?_nom_set capital_cost overnight_cost fom_cost "
        "discount_rate terrain_factor length",
        "no effect",
        "they are about investment",
    ),
    Entry(
        "*", "q_set v_mag_pu_* v_ang_min control g b", "no effect", "DC flow has no use for them"
    ),
    Entry(
        "*", "name type carrier unit location weight cyclic_delay*", "no effect", "they describe"
    ),
)
