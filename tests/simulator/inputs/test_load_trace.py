from datetime import datetime, timedelta

import pytest

from rrmsim.simulator import InputError, run


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%SZ",
        "%Y-%m-%d %H:%M",
        "%Y/%m/%d %H:%M",
        "%d.%m.%Y %H:%M",
        "%d/%m/%Y %H:%M",
        "%m/%d/%y %I:%M %p",
        "%d %b %Y %H:%M",
    ],
)
def test_dates_in_any_spelling_give_the_same_steps(deploy, form):
    moments = [datetime(2024, 3, 12, 22) + timedelta(hours=hours) for hours in (0, 1, 4, 5)]
    content = "Timestamp,load\n" + "\n".join(
        f"{moment:{form}},{n}" for n, moment in enumerate(moments)
    )
    trace = deploy("traffic.load_trace", content, speedup=3600, scale=2).load_trace
    assert (trace.edges_s.tolist(), trace.erlangs.ravel().tolist()) == (
        [0, 1, 4, 5, 6],
        [0, 2, 4, 6],
    )


def test_the_load_follows_the_trace_in_each_cell(deploy):
    also = {"layout": {"columns": 2, "rows": 1}, "duration_s": 60, "cqi.period_ms": 1000}
    also |= {"traffic": {"holding_s": 0.5, "outage_s": 99, "users_per_cell": 10}}
    scenario = deploy("traffic.load_trace", "step,1,0\n0,1,3\n1,4,0", also=also).scenario
    cells = run(scenario, "max-rate(period_s=9)").traces["cells"]
    load = cells.groupby([cells["time_s"] > 30, "cell"])["offered_users"].mean()
    assert load.tolist() == pytest.approx([15, 5, 0, 20], abs=1.5)


@pytest.mark.parametrize(
    "rows",
    [
        ("time", "23:00", "00:00", "01:00"),
        ("date", "20240131", "20240201", "20240202"),
        ("time_ms", "1700000000000", "1700000060000", "1700000120000"),
        ("date,hour", "2024-01-01,23", "2024-01-02,0", "2024-01-02,1"),
        ("index,Minute of day", "0,10", "1,20", "2,30"),
        ("year,month,day,hour", "2023,12,31,23", "2024,1,1,0", "2024,1,1,1"),
        ("date,hour", "45363,23", "45364,0", "45364,1"),
        ("date,time", "45363,0.75", "45364,0", "45364,0.25"),
        ("day,hour", "1,23", "2,0", "2,1"),
        ("day,hour", "Sun,23", "Mon,0", "Mon,1"),
        ("weekday,hour", "6,23", "0,0", "0,1"),
        ("hour", "23", "0", "1"),
        ("hour,minute", "9,40", "9,50", "10,0"),
        ("time", "0030", "0100", "0130"),
        ("time", "23:30", "24:00", "00:30"),
        ("date,hour", "01.01.2024,23", "01.01.2024,24", "02.01.2024,1"),
        ("date,time", "2024-01-01,11:00 PM", "2024-01-02,12:00 AM", "2024-01-02,1:00 AM"),
        ("date,hour", "2024-01-01 23:00,23", "2024-01-02 00:00,0", "2024-01-02 01:00,1"),
        (
            "id,timestamp",
            "7,2024-03-31 00:00 CET",
            "8,2024-03-31 01:00 CET",
            "9,2024-03-31 03:00 CEST",
        ),
    ],
)
def test_other_clocks_give_even_steps_and_are_no_load(deploy, rows):
    content = "\n".join(f"{row},{load}" for row, load in zip(rows, ("load", 1, 2, 3), strict=True))
    trace = deploy("traffic.load_trace", content, scale=1).load_trace
    assert (trace.edges_s.tolist(), trace.erlangs.tolist()) == ([0, 200, 400, 600], [[1], [2], [3]])


@pytest.mark.parametrize(
    "content",
    [
        "time,load\n01:00,3\n00:00,2\n23:00,1",
        "hour,load\n10,2\n11,3\n9,1",
        "Network load\nload\n1\n2\n3",
        "step;load\n0;1,000\n1;2\n2;3,000",
        "day,hour,cell,load\n1,23,a,1\n2,0,a,2\n2,1,a,3",
    ],
)
def test_rows_in_other_orders_and_forms_give_the_same_trace(deploy, content):
    trace = deploy("traffic.load_trace", content, scale=1).load_trace
    assert (trace.edges_s.tolist(), trace.erlangs.tolist()) == ([0, 200, 400, 600], [[1], [2], [3]])


@pytest.mark.parametrize(
    ("content", "message"),
    [("step,A,B,C\n0,1,,3", "B has no value"), ("step,A,C\n0,1,3", "none for 'B'")],
)
def test_a_cell_never_gets_the_load_of_another(deploy, tmp_path, content, message):
    (tmp_path / "sites.csv").write_text("name,x,y\nA,0,0\nB,20,0\nC,40,0")
    with pytest.raises(InputError, match=message):
        deploy("traffic.load_trace", content, also={"layout.sites": tmp_path / "sites.csv"})
