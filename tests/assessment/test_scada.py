"""SCADA exports as they come. Each gives the right current, and tells what was done to it."""

import numpy as np
import pandas as pd
import pytest

from chauc_sim.assessment.line_file import read_line
from chauc_sim.assessment.records import seconds
from chauc_sim.assessment.scada import read_scada
from chauc_sim.reading.table import Findings
from chauc_sim.support.errors import InputError
from tests.assessment.conftest import LINE

NAN = np.nan


@pytest.fixture
def read(tmp_path):
    """The current in the first four quarters of an hour, and the warnings."""

    def run(text, start="2024-07-01", count=4, **keys):
        (path := tmp_path / "scada.csv").write_text(text)
        findings = Findings()
        scada = read_scada(path, read_line(LINE | keys, findings), findings)
        findings.raise_together()
        edges_s = seconds(pd.date_range(start, periods=count + 1, freq="15min"))
        return scada.current_a.means(edges_s), " ".join(findings.warnings)

    return run


def quarters(header, *rows):
    times = pd.date_range("2024-07-01", periods=len(rows), freq="15min")
    lines = [f"{time},{row}" for time, row in zip(times, rows, strict=True) if row is not None]
    return "\n".join([f"time,{header}", *lines])


@pytest.mark.parametrize(
    ("text", "keys", "expected_a", "told"),
    [
        (quarters("Amps", 1, -2, 3, 4), {}, [1, 2, 3, 4], "negative for 15 min"),
        (quarters("I (kA)", 0.1, 0.2, 0.3, 0.4), {}, [100, 200, 300, 400], ""),
        (quarters("Ia,Ib,Ic", "1,2,3", "6,5,4", "1,Bad,2", "7,7,7"), {}, [3, 6, 2, 7], "only some"),
        (quarters("current_a,current_b", "1,2", "4,3", "5,5", "1,1"), {}, [2, 4, 5, 1], "highest"),
        (quarters("MW", *[173.205] * 4), {"voltage_kv": 100}, [1000] * 4, "power factor"),
        (quarters("MW", *[86.6025] * 4), {"voltage_kv": 100, "power_factor": 0.5}, [1000] * 4, ""),
        (quarters("MW,MVAr,kV", *["-30,40,50"] * 3, "0,0,0"), {}, [577.35] * 3 + [0], "negative"),
        (
            quarters("amps,Quality", "1,Good", "2,Suspect", "3,", "4,OK"),
            {},
            [1, NAN, 3, 4],
            "'Susp",
        ),
        (quarters("amps,status", "1,192", "2,0", "3,192", "4,216"), {}, [1, NAN, 3, 4], "'0'"),
        (
            quarters("amps,flag", "1,0", "2,1", "3,0", "4,0"),
            {"scada": {"good_quality": [0]}},
            [1, NAN, 3, 4],
            "marked '1'",
        ),
        (quarters("amps", 1, "I/O Timeout", -9999, 4), {}, [1, NAN, NAN, 4], "2 rows hold"),
        (quarters("amps", 1, 32767, 3, 4), {}, [1, NAN, 3, 4], "errors of telemetry"),
        (quarters("amps", 1, None, 3, 4, 5, 6, 7), {}, [1, 1, 3, 4], "held through 1 short"),
        (quarters("amps", 1, *[None] * 5, *range(9)), {}, [1, NAN, NAN, NAN], "1 gaps, of 1.2 h"),
        (quarters("amps", *[5] * 30), {}, [5] * 4, "may be frozen for 7.2 h"),
        (
            quarters("amps", *[5] * 30),
            {"scada": {"frozen": "leave_out"}},
            [5, NAN, NAN, NAN],
            "out",
        ),
        (quarters("LN1.I", 1, 2, 3, 4), {"columns": {"current_a": "LN1.I"}}, [1, 2, 3, 4], ""),
        (
            "Date,Time,Amps\n2024-07-01,00:00:00,100\n2024-07-01,00:22:30,200\n"
            "2024-07-01,00:24:00,200\n2024-07-01,09:13:07.5,0",
            {},
            [100, 150, 200, 200],
            "irregular",
        ),
        (
            "time,amps\n2024-07-01 00:45,4\n2024-07-01 00:30,3\n2024-07-01 00:15,2\n"
            "2024-07-01 00:15,2\n2024-07-01 00:00,1",
            {},
            [1, 2, 3, 4],
            "repeats the time",
        ),
    ],
)
def test_an_export_gives_its_current_and_says_what_was_done(read, text, keys, expected_a, told):
    found_a, warnings = read(text, **keys)
    assert found_a == pytest.approx(expected_a, rel=1e-5, nan_ok=True)
    assert told in warnings if told else not warnings


def test_the_hour_that_a_clock_repeats_needs_a_zone_even_between_irregular_rows(read):
    clock = ["00:30:00", "01:00:00", "01:45:00", "01:15:00", "01:52:30", "02:10:11"]
    text = "time,amps\n" + "\n".join(f"2024-11-03 {t},{100 * n}" for n, t in enumerate(clock))
    with pytest.raises(InputError, match=r"row 5.*goes back.*reading\.time_zone"):
        read(text)
    found_a, _ = read(text, "2024-11-03", 8, reading={"time_zone": "America/Denver"})
    assert found_a.tolist() == [100, 100, 100, 200, 200, 300, 300, 350]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (quarters("value", 1, 2), "has no column 'current_a'.*'value'"),
        (quarters("MW", 1, 2), "needs voltage_kv"),
        (quarters("amps,quality", "1,0", "2,1"), "cannot tell which of its marks"),
        (quarters("amps", 9000, 9100), "check their unit"),
        (quarters("amps", 1), "two times at least"),
        (quarters("amps", "1 0 0", 2), "is not a number"),
        (quarters("amps", *range(9)) + quarters("\n", *range(1, 10))[6:], "several values"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
