"""Which settings the screening model follows. A plan names any other that the user has changed."""

from collections.abc import Iterator

from chauc_sim.scenario.scenario import Scenario
from chauc_sim.scenario.strategy import SWITCHES
from chauc_sim.support.layers import dotted

MODELLED = {
    *("dlr.cap", "dlr.other_lines", "dlr.upgraded_lines"),
    *("market.fuel_segments", "market.lost_load_usd_per_mwh", "market.overload_usd_per_mwh"),
    *("security.contingencies", "security.emergency_temperature_c"),
    "security.insecure_usd_per_mwh",
    *("real_time.sensors", "real_time.sensor_error", "real_time.step_minutes"),
    *("world.variation", "world.joined_hours", "world.local_wind", "world.wind_locality"),
    *("world.section_km", "world.section_lines"),
    *("conductor.annealing_exponent", "conductor.share_by_type", "conductor.aluminium_share"),
    *("conductor.cost_usd_per_mva_km", "conductor.end_of_life_pct", "conductor.at_end_of_life"),
    *("conductor.failure_mean_pct", "conductor.failure_deviation_pct"),
    *("conductor.initial_lots_mean_pct", "conductor.initial_lots_spread"),
    "conductor.adjust_emergency_rating",
}
"""It follows these as a simulation does. A setting that is not listed counts as left out."""

CHOSEN = {"dlr.lines", "dlr.sensors_per_line", "real_time.margin"}
"""The plan chooses these for its own sensors. The screening model follows a user's strategy's."""

_NOT_SETTINGS = {"case", "start", "days", "strategies", "baseline", "seed", "preset"}
_NOT_SETTINGS |= {"events", "strategy"}


def left_out(scenario: Scenario) -> list[str]:
    """The keys, of the run and of its strategies, that differ from the preset's and are ignored."""
    changed = {k: v for k, v in scenario.beyond_the_preset().items() if k not in _NOT_SETTINGS}
    keys = [*_ignored(changed)]
    for name in (name for name in scenario.strategies if name in scenario.strategy):
        own, rules = scenario.strategy[name], scenario.rules(name)
        ignored = [f"settings.{key}" for key in _ignored(own.settings)]
        ignored += [part for part in ("forecaster", "agents") if getattr(own, part)]
        ignored += [key for key in SWITCHES if key != "uses_sensors" and getattr(rules, key)]
        keys += [f"strategy.{name}.{key}" for key in ignored]
    return list(dict.fromkeys(keys))


def _ignored(tables: dict[str, object]) -> Iterator[str]:
    for key in dotted(tables):
        table = key.partition(".")[0]
        if key not in MODELLED | CHOSEN:
            yield table if table in ("forecaster", "agents") else key
