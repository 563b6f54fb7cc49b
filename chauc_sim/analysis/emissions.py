"""Units' CO2 emission rates: as the case states them, or else assumed from their fuel."""

import re

import numpy as np

from chauc_sim.grid.grid import Grid
from chauc_sim.support.arrays import Floats

# The mean rates of US utility-scale plants in 2023: tonnes over net generation, from the Energy
# Information Administration's FAQ 74 (eia.gov/tools/faqs/faq.php?id=74). It counts biomass as 0.
COAL_T_PER_MWH, GAS_T_PER_MWH, OIL_T_PER_MWH = 1.05, 0.44, 1.11
_FUELS = {
    COAL_T_PER_MWH: "coal lignite anthracite bituminous subbituminous",
    GAS_T_PER_MWH: "gas naturalgas ng lng ccgt ocgt",
    OIL_T_PER_MWH: "oil fueloil petroleum diesel distillate dfo rfo",
    0.0: "nuclear uranium hydro ror river water wind solar pv csp geothermal biomass biogas wood",
}
_BY_WORD = {word: rate for rate, words in _FUELS.items() for word in words.split()}
_CAPTURED = {"ccs", "ccus", "capture"}


def assumed_t_per_mwh(fuel: str) -> float:
    """NaN unless the words of a fuel's name, such as "Hard Coal", point to exactly one rate."""
    words = set(re.findall("[a-z]+", fuel.lower()))
    rates = {_BY_WORD[word] for word in words & _BY_WORD.keys()}
    return rates.pop() if len(rates) == 1 and not words & _CAPTURED else np.nan


def rates_t_per_mwh(grid: Grid) -> tuple[Floats, Floats]:
    """By unit: the stated rates, and the assumed ones of the others. The rest are NaN."""
    stated = grid.column("unit", "co2_t_per_mwh")
    by_fuel = np.array([assumed_t_per_mwh(unit.fuel) for unit in grid.units])
    return stated, np.where(np.isnan(stated), by_fuel, np.nan)
