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


TWO = "name,x,y\nB,0,0\nA,20,0"


@pytest.mark.parametrize(
    ("lacking", "held"),
    [("22:00", [2, 2, 3, 4]), ("23:00", [1, 1, 3, 4]), ("01:00", [1, 2, 3, 3])],
)
def test_a_cell_may_lack_a_row(deploy, file, lacking, held):
    hours = enumerate(["22:00", "23:00", "00:00", "01:00"], 1)
    rows = sorted(((cell, n, at) for n, at in hours for cell in "AB"))
    content = "\n".join(f"{cell},{n},{at}" for cell, n, at in rows if (cell, at) != ("A", lacking))

    def read(**keys):
        also = {"layout.sites": file(TWO)}
        found = deploy(
            "traffic.load_trace", f"cell,load,time\n{content}", also=also, scale=1, **keys
        )
        return found.load_trace.erlangs.T.tolist(), found.warnings()

    loads, (warning,) = read()
    assert loads == [[1, 2, 3, 4], held] and f"no row for A at {lacking};" in warning
    assert read(missing_rows="hold") == (loads, [])
    assert read(missing_rows="zero")[0][1] == [n * (n == own) for n, own in enumerate(held, 1)]


@pytest.mark.parametrize(
    "content",
    [
        "cell,23:00,00:00,01:00,Total\nA,1,2,3,6\nB,4,5,6,15",
        "KPI by hour\nWhere;22:00-23:00;23:00-24:00;00:00-01:00\nA;1;2;3\nB;4;5;6",
        ",2024-03-01 10:00,2024-03-01 11:00,2024-03-01 12:00\nA,1,2,3\nB,4,5,6",
        "Region,Cell Name,Users 10:00,Users 11:00,Users 12:00\nN,A,1,2,3\nN,B,4,5,6",
        "cell,1 Mar 2024,2 Mar 2024,3 Mar 2024\nA,1,2,3\nB,4,5,6",
        ",0,1,2\nA,1,2,3\nB,4,5,6",
        "site,0,1,2\nA,1,2,3\nB,4,5,6",
        "cell,0045,0100,0115\nA,1,2,3\nB,4,5,6",
        "cell,10.30,10.45,11.00\nA,1,2,3\nB,4,5,6",
        "cell,22,23,0\nA,1,2,3\nB,4,5,6",
        "cell,11 PM,12 AM,1 AM\nA,1,2,3\nB,4,5,6",
        "cell,23-24,00-01,01-02\nA,1,2,3\nB,4,5,6",
        "Time,10:00,11:00,12:00\nA,1,2,3\nB,4,5,6",
        "cell,date,0,8,16\nA,2024-03-01,1,2,3\nB,2024-03-01,4,5,6",
        "cell,time,load\nA,9:00,1\nA,10:00,2\nA,11:00,3\nB,09:00:00,4\nB,10:00:00,5\nB,11:00:00,6",
        "id,h09,h10,h11\nA,1,2,3\nB,4,5,6",
        "cell,date,22:00,23:00,24:00\nA,2024-03-01,1,2,3\nB,2024-03-01,4,5,6",
    ],
)
def test_times_may_run_across_the_columns(deploy, file, content):
    also = {"layout.sites": file(TWO)}
    found = deploy("traffic.load_trace", content, also=also, scale=1)
    assert (found.load_trace.erlangs.T.tolist(), found.warnings()) == ([[4, 5, 6], [1, 2, 3]], [])
    assert found.load_trace.edges_s.tolist() == [0, 200, 400, 600]


@pytest.mark.parametrize(
    "content",
    [
        "date,00:00,12:00\n2024-03-01,1,2\n2024-03-02,3,4",
        "date,h0,h12\n2024-03-01,1,2\n2024-03-02,3,4",
        "hour,2024-03-01,2024-03-02\n0,1,3\n12,2,4",
        "00:00,12:00,24:00,12:00\n1,2,3,4",
    ],
)
def test_a_table_of_days_and_hours_is_the_whole_networks_load(deploy, content):
    trace = deploy("traffic.load_trace", content, scale=1, speedup=43_200).load_trace
    assert (trace.edges_s.tolist(), trace.erlangs.tolist()) == (
        [0, 1, 2, 3, 4],
        [[1], [2], [3], [4]],
    )


SECTORS = "site,cell,x,y,azimuth\nA,a1,0,0,0\nA,a2,0,0,180\nB,b1,40,0,0"


@pytest.mark.parametrize(
    ("sites", "content", "erlangs"),
    [
        (
            "name,x,y\nTimes Square,0,0\nSecond Street,20,0\nT,40,0",
            "hour,T,Times Square,Second Street\n0,3,1,2",
            [1, 2, 3],
        ),
        ("name,x,y\nA+,0,0\nA-,20,0\nHeight,40,0", "hour,A-,Height,A+\n0,2,3,1", [1, 2, 3]),
        ("name,CellID,x,y\na,007,0,0\nb,8,20,0", "time,CELL ID,Traffic\n0,8.0,2\n0,7.0,1", [1, 2]),
        (SECTORS, "hour,Name,B,A\n0,Monday,3,8", [4, 4, 3]),
        (SECTORS, "hour,Duration (s),load_B,load_A\n0,900,3,8", [4, 4, 3]),
        (SECTORS, "Period start time,LNCEL name,Avg users\n0,b1,3\n0,a2,2\n0,a1,1", [1, 2, 3]),
        ("Cell Name,Cell ID,x,y\na,71,0,0\nb,58,20,0", "hour,58,71\n0,2,1", [1, 2]),
        ("cell,x,y\n71,0,0\n58,20,0", "hour,Cell Name,ECI,load\n0,b,58,2\n0,a,71,1", [1, 2]),
        (SECTORS, "hour,B,A\n0,3,8", [4, 4, 3]),
        (SECTORS, "hour,SiteID,load\n0,B,3\n0,A,8", [4, 4, 3]),
        (SECTORS, "hour,site,cell,load\n0,B,b1,3\n0,A,a2,2\n0,A,a1,1", [1, 2, 3]),
        ("site,x,y,azimuth\nA,0,0,0\nA,0,0,180\nB,40,0,0", "hour,B,A\n0,3,8", [4, 4, 3]),
        (
            "site,sector,x,y,azimuth\nA,1,0,0,0\nA,2,0,0,180\nB,1,40,0,0",
            "hour,site,sector,load\n0,B,1,3\n0,A,2,2\n0,A,1,1",
            [1, 2, 3],
        ),
        ("name,x,y\nA,0,0\nB,40,0", "hour,site,cell,load\n0,B,b1,3\n0,A,a2,2\n0,A,a1,4", [6, 3]),
        ("x,y,azimuth\n0,0,0\n0,0,180\n40,0,0", "hour,site,load\n0,2,3\n0,1,8", [4, 4, 3]),
        (
            "x,y\n0,0\n20,0\n40,0",
            "hour,cell3,cell1,cell2,Region ID,Length (km)\n0,3,1,2,7,8",
            [1, 2, 3],
        ),
        ("name,x,y\n1:01,0,0\n1:02,20,0", "date,1:02,1:01\n2024-03-01,2,1", [1, 2]),
        ("name,x,y\n2001-1-1,0,0\n2001-1-2,20,0", "time,2001-1-2,2001-1-1\n0,2,1", [1, 2]),
        ("name,x,y\nH7,0,0\nH8,20,0", "date,H8,H7\n2024-03-01,2,1", [1, 2]),
        ("x,y\n0,0\n20,0", "No,name,1,2\n0,Monday,1,2", [1, 2]),
        ("x,y\n0,0\n20,0", "time,1/1/11,1/1/12\n0,1,2", [1, 2]),
        ("x,y\n0,0\n20,0\n40,0", "hour,T,Times Square,Day Centre\n0,1,2,3", [1, 2, 3]),
    ],
)
def test_loads_find_their_cells_by_key_and_sectors_share_their_sites(
    deploy, file, sites, content, erlangs
):
    found = deploy("traffic.load_trace", content, also={"layout.sites": file(sites)}, scale=1)
    assert (found.load_trace.erlangs.tolist(), found.warnings()) == ([erlangs], [])


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("hour,down,up\n0,1,2", "to 2 sites in order"),
        ("hour,p,q,r\n0,1,2,3", "in order, not by name"),
        ("hour,a1,a2,b1,c1\n0,1,2,3,4", "no cell gets the load of c1"),
        ("time,load\n830,1\n845,1\n900,1", "if it is the time of day 09:00"),
        ("date,time,load\n2024-03-01,800,1\n2024-03-01,815,1", "815 is read as 08:15"),
        ("site,9:00,21:00,9:00\nA,1,2,3\nB,1,2,3", "9:00 comes again"),
        ("date,H1,H2\n2024-03-01,1,2", "'H1' is read as a cell"),
        ("time,cell,KPI,load\n9:00,A,x,1\n21:00,A,x,1\n9:00,A,y,1", "differ in 'KPI'"),
        ("hour,load,rain\n0,1,2", "'load' is the load, and rain not used"),
    ],
)
def test_a_doubtful_join_is_told(deploy, file, content, warning):
    found = deploy("traffic.load_trace", content, also={"layout.sites": file(SECTORS)})
    assert warning in found.warnings()[0]


@pytest.mark.parametrize("header", ["time_min,load", "time,load\nmin,Erl"])
def test_a_unit_of_time_needs_no_step(deploy, header):
    trace = deploy("traffic.load_trace", f"{header}\n0,1\n2,1", speedup=60).load_trace
    assert trace.edges_s.tolist() == [0, 2, 4]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("0,10\n1,20\n2,30", {}, "has no header row"),
        ("2024-01-01 10:00,5\n2024-01-01 11:00,6", {"columns": "*"}, "has no header row"),
        ("a,b\n1,2", {}, "names no time"),
        ("day,a\nMon,1\nFri,1\nSat,2", {}, "row 4: day is Sat, but that is before"),
        ("day,hour,a\n31,22,1\n31,23,1\n1,0,1", {}, "row 4: .* before"),
        ("date,a\n01/02/2024,1\n01/03/2024,2", {}, "row 2: .* day/month"),
        ("step,a\n1,1\n1,2", {}, "row 3: its time"),
        ("step,cell,a\n1,A,1\n1,B,", {}, "row 3: a has no value"),
        ("time,cell,a\n9:00,A,1\n9:00,B,1\n9:00,A,1", {}, "row 4: A has 2 rows for 9:00"),
        ("cell,KPI,9:00,10:00\nA,users,1,2\nA,MB,7,8", {}, "row 3: A has a second.*'KPI' ="),
        ("cell,Users 9:00,Users 10:00,MB 9:00\nA,1,2,7", {}, r"columns = 'Users\*'"),
        ("cell,date,1,2\nA,2024-03-01,1,2\nB,2024-03-01,1,2", {}, "may be hours"),
        ("step,a\n1,-1", {}, "row 2: a is -1"),
        ("step,down,mcs_up\n0,1,2\n1,1,", {}, "row 3: .* taken as cells' loads.*columns"),
    ],
    ids=lambda value: str(value)[:25],
)
def test_what_is_ambiguous_or_wrong_is_refused_with_its_cause(deploy, content, options, message):
    with pytest.raises(InputError, match=f"data.csv.*{message}"):
        deploy("traffic.load_trace", content, **options)


@pytest.mark.parametrize(
    "content",
    [
        "cell,time,load\nA,9:00,1\nA,10:00,2\nB,9:00,4\nB,10:00,",
        "time,A,B\n9:00,1,4\n10:00,2,",
        "cell,9:00,10:00\nA,1,2\nB,4,NIL",
    ],
)
def test_an_empty_load_is_filled_like_a_missing_row(deploy, file, content):
    keys = {"also": {"layout.sites": file(TWO)}, "scale": 1}
    found = deploy("traffic.load_trace", content, **keys)
    assert found.load_trace.erlangs.tolist() == [[4, 1], [4, 2]]
    assert "for B at 10:00" in found.warnings()[0]
    found = deploy("traffic.load_trace", content, missing_rows="zero", **keys)
    assert (found.load_trace.erlangs.tolist(), found.warnings()) == ([[4, 1], [0, 2]], [])


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("cell,KPI,9:00,10:00\nA,users,1,2\nA,MB,7,8", {"where": {"KPI": "users"}}),
        ("cell,Users 9:00,Users 10:00,MB 9:00,MB 10:00\nA,1,2,7,8", {"columns": "Users*"}),
        ("cell,0,900\nA,1,2", {"step_s": 4}),
    ],
)
def test_keys_choose_a_measure_and_a_step(deploy, content, keys):
    trace = deploy("traffic.load_trace", content, scale=1, speedup=3600, **keys).load_trace
    assert (trace.edges_s.tolist(), trace.erlangs.tolist()) == ([0, 1, 2], [[1], [2]])


def test_even_numbers_beside_a_date_are_no_times_of_day(deploy):
    content = "date,time,load" + "".join(f"\n2024-03-01,{step},1" for step in (0, 50, 100, 150))
    found = deploy("traffic.load_trace", content)
    assert found.load_trace.edges_s.tolist() == [0, 150, 300, 450, 600]
    assert "is read as hours" in found.warnings()[0]
