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
        return [values.tolist() for values in found], account.warnings

    return packets


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (CAPTURE, {"where": {"Destination": "10.0.0.1"}}),
        ("0E-9 100\n0.250000 1500\n", {}),
        ("Size (bits);Time (ms)\n12000;1250\n800;1000\n0;5\n", {}),
        ("frame.time_epoch\tframe.len\n1700000000.5\t100\n1700000000.75\t1500\n", {}),
        ("timestamp,bytes\n2024-03-31 10:00:00.5,100\n2024-03-31 10:00:00.75,1500\n", {}),
        ("a_s,b\n1,100\n1.25,1500\n", {"time": "a_s", "size": "b"}),
    ],
)
def test_any_usual_form_gives_the_same_packets(read, text, keys):
    assert read(text, **keys) == ([[0, 0.25], [100, 1500]], [])


def test_a_capture_of_both_directions_is_pointed_out(read):
    assert "where = { 'Destination'" in read(CAPTURE)[1][0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,cost\n0,1\n1,2", "column of sizes"),
        ("No.,Length\n1,1\n2,2", "column of times"),
        ("time,bytes\n0,1\n0,2", "two times"),
        ("time,bytes\n0,1\n1,-2", "row 3"),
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
    time_s, size_bytes = read_packet_trace(Flow(path=path), Account("flow", path))
    assert (time_s.tolist(), size_bytes.tolist()) == ([0, 0.5], [90, 80])
