import pandas as pd
import pytest


@pytest.fixture
def folder(tmp_path):
    """A case for 28 and 29 February at UTC-6, whose line runs north. It has no weather yet."""

    def written(toml="", version=3):
        hours = pd.date_range("2020-02-28", periods=48, freq="h")
        tables = {
            "buses": {"id": ["a", "b"], "latitude": [32, 32.05], "longitude": -99},
            "lines": {"id": ["ab"], "from_bus": "a", "to_bus": "b", "reactance_pu": 0.02}
            | {"static_rating_mw": 900},
            "units": {
                "id": ["u"],
                "bus": "a",
                "min_mw": 0,
                "max_mw": 900,
                "linear_usd_per_mwh": 20,
            },
            "load_mw": {"time": hours, "a": 0, "b": 500},
        }
        for name, table in tables.items():
            pd.DataFrame(table).to_csv(tmp_path / f"{name}.csv", index=False)
        (tmp_path / "case.toml").write_text(
            f"format_version = {version}\nutc_offset_h = -6\n{toml}"
        )
        return tmp_path

    return written
