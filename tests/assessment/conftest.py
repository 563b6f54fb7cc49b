import pandas as pd
import pytest

from chauc_sim.assessment.assess import assessed

LINE = {
    "conductor": "Drake",
    "latitude": 40,
    "longitude": -105,
    "bearing_deg": 90,
    "utc_offset_h": -7,
}
SPAN = {
    "length_m": 300,
    "tension_n": 28_000,
    "at_c": 15,
    "attachment_height_m": 18,
    "min_clearance_m": 8.75,
}


def steady_weather(start="2024-07-01", hours=48, **changes):
    """Dark, with a light crosswind."""
    times = pd.date_range(start, periods=hours, freq="h")
    usual = {"air_temperature_c": 30.0, "wind_speed_m_s": 0.6, "wind_direction_deg": 0}
    return pd.DataFrame({"time": times, **usual, "irradiance_w_m2": 0} | changes)


@pytest.fixture
def assess(tmp_path):
    """Of a frame, or of the text of a SCADA export."""

    def run(current, weather=None, out=None, **keys):
        if isinstance(current, str):
            (tmp_path / "scada.csv").write_text(current)
            current, keys = None, keys | {"current": tmp_path / "scada.csv"}
        return assessed(LINE | keys, out, current, steady_weather() if weather is None else weather)

    return run
