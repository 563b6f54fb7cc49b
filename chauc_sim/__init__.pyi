# The public names. `__init__.py` reads this file, and imports each when it is first used.

from . import figures as figures
from . import tables as tables
from .agents.conductors import ConductorAssets
from .agents.context import Context
from .agents.dispatcher import Dispatcher
from .agents.operator import SystemOperator
from .agents.weather import WeatherProvider
from .analysis.plan import Plan, read_plan
from .analysis.run import Run, read_run
from .analysis.sweep import Sweep, read_sweep
from .api import fork, import_pypsa, report, resume, run, score, sweep
from .assessment.assess import LineAssessment, assess_line
from .assessment.forecast_ratings import rate_lines
from .assessment.functions import ampacity_a, conductor_temperature_c, lots_pct, sag_m
from .cases.folder import read_case
from .clock.messages import (
    DayEnded,
    Dispatch,
    Forecast,
    GateOpened,
    HealthReport,
    HealthReset,
    Observation,
    RunStarted,
    Schedule,
    Settlement,
    StepBegan,
)
from .forecast.protocol import Forecaster, ForecastRequest, Prediction
from .grid.conditions import Conditions, ErrorScenarios
from .lines.ratings import Ratings
from .planning.api import plan
from .scenario.events import (
    AddLine,
    AddLink,
    AddStorage,
    DlrSwitch,
    FuelPriceChange,
    HeatWave,
    LineDerating,
    LineOutage,
    LinkOutage,
    LoadChange,
    PolicyChange,
    Recommit,
    Reconductor,
    SensorLoss,
    StorageOutage,
    UnitDerating,
    UnitOutage,
    WindLull,
)
from .scenario.rating_request import RatingRequest
from .scenario.strategy import Strategy
from .simulation import Simulation
from .support.errors import ChaucError, InputError

__all__ = [
    "AddLine",
    "AddLink",
    "AddStorage",
    "ChaucError",
    "Conditions",
    "ConductorAssets",
    "Context",
    "DayEnded",
    "Dispatch",
    "Dispatcher",
    "DlrSwitch",
    "ErrorScenarios",
    "Forecast",
    "ForecastRequest",
    "Forecaster",
    "FuelPriceChange",
    "GateOpened",
    "HealthReport",
    "HealthReset",
    "HeatWave",
    "InputError",
    "LineAssessment",
    "LineDerating",
    "LineOutage",
    "LinkOutage",
    "LoadChange",
    "Observation",
    "Plan",
    "PolicyChange",
    "Prediction",
    "RatingRequest",
    "Ratings",
    "Recommit",
    "Reconductor",
    "Run",
    "RunStarted",
    "Schedule",
    "SensorLoss",
    "Settlement",
    "Simulation",
    "StepBegan",
    "StorageOutage",
    "Strategy",
    "Sweep",
    "SystemOperator",
    "UnitDerating",
    "UnitOutage",
    "WeatherProvider",
    "WindLull",
    "ampacity_a",
    "assess_line",
    "conductor_temperature_c",
    "fork",
    "import_pypsa",
    "lots_pct",
    "plan",
    "rate_lines",
    "read_case",
    "read_plan",
    "read_run",
    "read_sweep",
    "report",
    "resume",
    "run",
    "sag_m",
    "score",
    "sweep",
]

__version__: str
