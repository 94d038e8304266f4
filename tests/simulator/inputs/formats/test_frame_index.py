"""What pandas keeps in a frame's index is read like any column."""

import pandas as pd
import pytest

PLACES = {"x": [0, 20, 40], "y": 0}
HOURS = pd.to_datetime(["2024-03-01 00:00", "2024-03-01 01:00", "2024-03-01 03:00"])
saved = pytest.mark.parametrize("save_as", [pd.DataFrame.to_parquet, pd.DataFrame.to_csv])


@saved
@pytest.mark.parametrize(
    ("index", "titles", "warnings"),
    [
        (pd.RangeIndex(3, 0, -1, name="cell"), "1,2,3", 0),
        (pd.Index(list("cba")), "a,b,c", 0),
        (pd.MultiIndex.from_arrays([list("ppq"), [9, 5, 4]], names=["site", "cell"]), "4,5,9", 0),
        (pd.RangeIndex(30, 0, -10), "10,20,30", 1),
    ],
)
def test_loads_find_sites_by_their_index(deploy, file, save_as, index, titles, warnings):
    also = {"layout.sites": file(save_as(pd.DataFrame(PLACES, index)))}
    found = deploy("traffic.load_trace", f"hour,{titles}\n0,1,8,24", also=also, scale=1)
    assert (found.load_trace.erlangs.tolist(), len(found.warnings())) == ([[24, 8, 1]], warnings)


@saved
def test_an_index_that_a_filter_left_behind_names_no_cell(deploy, file, save_as):
    also = {"layout.sites": file(save_as(pd.DataFrame(PLACES, [0, 2, 7])))}
    found = deploy("traffic.load_trace", "hour,0,1,2\n0,1,8,24", also=also, scale=1)
    assert (found.layout.names, found.load_trace.erlangs.tolist()) == (list("012"), [[1, 8, 24]])


@saved
@pytest.mark.parametrize(
    ("index", "edges_s"),
    [(HOURS, [0, 1, 3, 4.5]), (pd.RangeIndex(0, 21600, 7200, name="time_s"), [0, 2, 4, 6])],
)
def test_an_index_gives_a_loads_times(deploy, save_as, index, edges_s):
    content = save_as(pd.DataFrame({"load": [1, 2, 3]}, index))
    assert (
        deploy("traffic.load_trace", content, speedup=3600).load_trace.edges_s.tolist() == edges_s
    )


@saved
def test_an_unnamed_pair_gives_times_and_cells_or_tracks(deploy, save_as):
    index = pd.MultiIndex.from_product([["a", "b"], HOURS[:2]])
    also = {"layout": {"columns": 2, "rows": 1}}
    content = save_as(pd.DataFrame({"load": [1, 2, 3, 4]}, index))
    trace = deploy("traffic.load_trace", content, also=also, scale=1).load_trace
    assert trace.erlangs.tolist() == [[1, 3], [2, 4]]
    content = save_as(pd.DataFrame({"x": [1, 2, 3, 4], "y": 5}, index))
    paths = deploy("mobility.trace", content).tracks.paths
    assert [path[-1].tolist() for path in paths] == [[3600, 2, 5], [3600, 4, 5]]


def test_an_index_is_no_gain_and_is_named_by_its_number(deploy):
    survey = pd.DataFrame(PLACES | {"a": 70, "b": 80}, pd.RangeIndex(50, 53, name="k"))
    assert deploy("channel.gain_map", survey.to_parquet(), unit="loss_db").cells == 2
    rows = pd.DataFrame(PLACES | {"loss_db": 70}, [7, 7, 9]).to_parquet()
    assert "cell = 'column 4'" in deploy("channel.gain_map", rows).warnings()[0]
    assert deploy("channel.gain_map", rows, cell="column 4").layout.names == ["7", "9"]


@saved
@pytest.mark.parametrize(
    ("index", "tracks"),
    [
        ([7, 7, 9, 9], 2),
        ([7, 9, 7, 9], 2),
        (pd.MultiIndex.from_product([[7, 9], [0, 1]]), 2),
        ([0, 1, 0, 1], 1),
    ],
)
def test_an_index_that_repeats_holds_ids_unless_it_counts_rows(deploy, save_as, index, tracks):
    content = save_as(pd.DataFrame({"time": [0, 10, 20, 30], "x": [1, 2, 3, 4], "y": 5}, index))
    found = deploy("mobility.trace", content)
    assert len(found.tracks.paths) == tracks and "id = 'column" in found.warnings()[0]
    assert deploy("mobility.trace", content, columns={"id": ""}).warnings() == []


@saved
@pytest.mark.parametrize(("down", "across"), [("cell", "time"), ("time", "cell")])
def test_titles_may_have_two_levels(deploy, file, save_as, down, across):
    rows = pd.DataFrame({"cell": list("aabb"), "time": [*HOURS[:2]] * 2, "users": [1, 2, 3, 4]})
    content = save_as(rows.pivot_table(["users"], down, across))
    also = {"layout.sites": file("name,x,y\nb,0,0\na,20,0")}
    found = deploy("traffic.load_trace", content, also=also, scale=1)
    assert (found.load_trace.erlangs.tolist(), found.warnings()) == ([[3, 1], [4, 2]], [])
