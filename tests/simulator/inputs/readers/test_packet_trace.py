import pytest

from rrmsim.experiments import compare
from rrmsim.simulator import InputError, load_result, run
from rrmsim.simulator.inputs.readers.packet_trace import read_packet_trace
from rrmsim.simulator.inputs.tables.findings import Account
from rrmsim.simulator.scenario.keys.flows import Flow

CAPTURE = """No.,Time,Source,Destination,Protocol,Length
7,120.0,10.0.0.9,10.0.0.1,UDP,100
8,120.1,10.0.0.1,10.0.0.9,UDP,999
9,120.25,10.0.0.9,10.0.0.1,UDP,1500
"""


@pytest.fixture
def read(tmp_path):
    def packets(text, **keys):
        (path := tmp_path / "t.txt").write_text(text)
        found = read_packet_trace(
            Flow(path=str(path), **keys), account := Account("flow", str(path))
        )
        return [values.tolist() for values in found[:2]], account.warnings

    return packets


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (CAPTURE, {"where": {"Destination": "10.0.0.1"}}),
        ("0E-9 100\n0.250000 1500\n", {}),
        ("Size (bits);Time (ms)\n12000;1250\n800;1000\n0;5\n", {}),
        ("frame.time_epoch\tframe.len\n1700000000.5\t100\n1700000000.75\t1500\n", {}),
        ("timestamp,bytes\n2024-03-31 10:00:00.5,100\n2024-03-31 10:00:00.75,1500\n", {}),
        ("time_s;bytes\n0;100\n0,25;1.500", {}),
        ("time_s,bits\n0,800\n0.25,12000", {}),
        ("timeMs,kbit\n0,0.8\n250,12", {}),
        ("t,kB sent\n0,0.1\n0.25,1.5", {"size": "kB sent"}),
        ("t,bitsSent\n0,800\n0.25,12000", {"size": "bitsSent"}),
        ("t,nbit\n0,800\n0.25,12000", {"size": "nbit"}),
        ("time,bytes\n0 days 23:59:59.750000,100\n1 days 00:00:00,1500", {}),
        ("0 0.8\n250 12", {"size_unit": "kbit", "step_s": 1e-3}),
        ("frame.time_delta,frame.time_relative,frame.len\n7,0,100\n9,0.25,1500", {}),
        ("a_s,b\n1,100\n1.25,1500\n", {"time": "a_s", "size": "b"}),
    ],
)
def test_any_usual_form_gives_the_same_packets(read, text, keys):
    assert read(text, **keys) == ([[0, 0.25], [100, 1500]], [])


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("IAT (ms),bytes\n0,1\n500,2\n250,3", {}),
        ("Inter-arrival time,bytes\n0.1,1\n0.5,2\n0.25,3", {}),
        ("frame,usSincePreviousPacket,bytes\n1,,1\n2,500000,2\n3,250000,3", {}),
        ("frameBytes,SECONDSTONEXTFRAME\n1,0.5\n2,0.25\n3,0.1", {}),
        ("gap;size\nms;B\n500;1\n250;2\n;3", {}),
        ("interval_ms,bytes\n0,1\n500,2\n250,3", {}),
        ("interval_ms,bytes\n0,1\n500,2\n750,3", {}),
        ("delta,bytes\nNaT,1\n0 days 00:00:00.5,2\n0:00:00.250000,3", {}),
        ("0.5 1\n0.25 2\n0.1 3", {"gaps": "after"}),
        ("frame.time_delta,to,len\n0,a,1\n0.25,b,9\n0.25,a,2\n0.25,a,3", {"where": {"to": "a"}}),
    ],
)
def test_gaps_add_up_to_times(read, text, keys):
    (time_s, size_bytes), warnings = read(text, **keys)
    assert (time_s, size_bytes, warnings) == (pytest.approx([0, 0.5, 0.75]), [1, 2, 3], [])


def test_the_last_gap_passes_before_a_trace_repeats(deploy):
    content = "time to next,bytes\n0.001,500\n0.999,500"
    found = deploy("traffic.flow", content, also={"mode": "slots"}, offset_s=0)
    flow = found.scenario.traffic.flow
    assert found.sources.mean_kbps(flow) == 8 and "in 1 s, at 8 kbit/s" in found.notes[0]
    assert next(found.sources.batches(flow, 0, 8))[0][:4] == pytest.approx([0, 0.001, 1, 1.001])


@pytest.mark.parametrize(
    ("text", "told", "keys"),
    [
        ("0.01 1\n0.3 2\n0.02 3", "row 3 time_s is 0.02, so its times do not", {"gaps": "none"}),
        ("0 1\n0.02 2\n0.02 3\n0.02 4", "do not rise", {"gaps": "before"}),
        ("gap_s,bytes\n0.2,1\n0.1,2", "the gap before each", {"gaps": "after"}),
        ("time_s\tbytes\n0\t1.500\n1\t80", "marks thousands", {"decimal": ","}),
        ("0 1\n20 1\n21 1\n19 1\n22 1\n20 1", "do not rise", {"gaps": "before"}),
        ("iat,bytes\n33,1\n32,2", "read as seconds", {"step_s": 1e-3}),
        ("time_s,Size (kb)\n0,1\n1,2", "may mean bits", {"size_unit": "kbit"}),
        ("delta_s,len" + "".join(f"\n{n},1" for n in range(12)), "rises", {"gaps": "none"}),
    ],
)
def test_a_doubt_is_told_until_a_key_settles_it(read, text, told, keys):
    (warning,) = read(text)[1]
    assert told in warning and next(iter(keys)) in warning and read(text, **keys)[1] == []


def test_a_first_record_with_a_hole_is_no_title(read):
    with pytest.raises(InputError, match="row 1"):
        read(",480\n0.1,90\n0.2,80", header=["time_s", "bytes"])


def test_a_capture_of_both_directions_is_pointed_out(read):
    assert "where = { 'Destination'" in read(CAPTURE)[1][0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,cost\n0,1\n1,2", "column of sizes"),
        ("No.,Length\n1,1\n2,2", "column of times"),
        ("time,bytes\n0,1\n0,2", "two times"),
        ("time,bytes\n0,1\n1,-2", "row 3"),
        ("time,bytes\n0.033,1\n0.034,2\n0.032,3", "row 4: time is 0.032.*gaps = 'before'"),
        ("0 1\n0.02 1\n0.021 1\n0.019 1\n0.022 1\n0.02 1", "row 4: .*gaps = 'before'"),
        ("iat,bytes\n0.1,1\n,2\n0.1,3", "row 3"),
        ("to next,bytes\n,1\n0.1,2\n0.2,3", "row 2: to next has no value"),
        ("time,kbit/s\n0,1\n1,2", "is a rate"),
    ],
)
def test_what_is_no_trace_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_users_trace_travels_with_results_and_to_workers(tmp_path):
    (tmp_path / "t.csv").write_text(CAPTURE)
    (tmp_path / "s.toml").write_text(
        "mode = 'slots'\nduration_s = 1\ntraffic.classes = [{ flow.path = 't.csv' }]"
    )
    first = run(tmp_path / "s.toml", "round-robin", out=tmp_path / "r").summary
    (tmp_path / "t.csv").unlink()
    found = compare(load_result(tmp_path / "r").scenario, ["round-robin"], replications=1, jobs=1)
    assert found.metric == "delay_p95_ms" and found.runs["packets"][0] == first["packets"] > 100


@pytest.mark.parametrize(
    "content", ["0 90 \n0.5 80 \n", "No.,Time,Length\n1,0,90\n2,0.5,80\nTotal,0.5,170"]
)
def test_trailing_spaces_and_a_row_of_sums_are_no_data(file, content):
    path = str(file(content))
    time_s, size_bytes, _ = read_packet_trace(Flow(path=path), Account("flow", path))
    assert (time_s.tolist(), size_bytes.tolist()) == ([0, 0.5], [90, 80])


@pytest.mark.parametrize(
    ("text", "keys", "told"),
    [
        ("Duration,bytes\n0,1\n0.5,2\n0.75,3", {"time": "Duration"}, "read as times"),
        ("time_s,iat_ms,bytes\n7,0,1\n7,500,2\n7,250,3", {}, "too coarse"),
        ("date,iat_ms,bytes\n1.3.2024,0,1\n1.3.2024,500,2\n1.3.2024,250,3", {}, "too coarse"),
    ],
)
def test_times_are_told_from_gaps_by_their_values(read, text, keys, told):
    (time_s, _), (warning,) = read(text, **keys)
    assert time_s == [0, 0.5, 0.75] and told in warning


def test_whole_seconds_that_agree_with_the_gaps_are_kept(read):
    text = "time_s,tcp.time_delta,frame.time_delta,bytes\n0,5,5,1\n0,0,0,2\n2,2,2,3"
    assert read(text) == ([[0, 0, 2], [1, 2, 3]], [])


def test_a_workbook_counts_durations_in_days(file, save):
    path = str(file(save.xlsx([["iat", "bytes"], *([s / 86_400, 1] for s in (0, 0.5, 0.25))])))
    found = read_packet_trace(Flow(path=path), account := Account("flow", path))
    assert found.time_s == pytest.approx([0, 0.5, 0.75]) and "step_s = 86400" in account.warnings[0]
