import pytest

from rrmsim.simulator import InputError


def test_tables_of_mcs_and_bler_come_from_files(deploy, tmp_path):
    (tmp_path / "bler.csv").write_text("mcs,sinr_db,bler\n2,12,0\n2,8,0.5")
    link = deploy(
        "link.mcs_file",
        "CQI,bits,code rate,SINR,Efficiency\n2,4,0.5,10,2\n1,2,0.5,0,1",
        also={"link.bler_file": tmp_path / "bler.csv"},
    ).link
    assert link.goodput_kbps == pytest.approx([187.2 * 0.9, 374.4 * 0.75])


def curves(second, third):
    return f"mcs,sinr_db,bler\n{third},9,0.9\n{third},11,0.3\n{second},3,0.9\n{second},5,0.2"


@pytest.mark.parametrize("keys", [(0, 1, 2), (1, 2, 3), (4, 9, 28), ("QPSK", "16QAM", "64QAM")])
def test_curves_find_their_mcs_by_its_key(deploy, file, keys):
    content = "MCS Index,sinr_db,efficiency\n{2},11,3\n{0},0,1\n{1},5,2".format(*keys)
    found = deploy("link.mcs_file", content, also={"link.bler_file": file(curves(*keys[1:]))})
    assert found.link.goodput_kbps / 187.2 == pytest.approx([0.9, 2 * 0.8, 3 * 0.7])
    assert found.warnings() == []


def test_curves_that_went_to_the_wrong_mcs_are_told(deploy, file):
    also = {"link.bler_file": file("mcs,sinr_db,BLER (%)\n2,4,99\n2,9,90\n2,11,10")}
    found = deploy("link.mcs_file", "sinr_db,bits\n0,1\n5,2\n11,3", also=also)
    assert "do not fit the thresholds at 5 dB" in found.warnings()[0]


@pytest.mark.parametrize(
    ("table", "bler", "message"),
    [
        ("bits,code_rate,sinr_db\n2,0.5,3", curves(1, 1), "before coding"),
        ("sinr_db,bits\n0,1", "mcs,sinr_db,bler\n1,0,90", "row 2: bler is 90"),
        ("sinr_db,bits\n5,1\n11,2", curves(0, 1), "row 4: mcs is 0, but MCSs count from 1"),
        ("mcs,sinr_db,bits\n0,5,1\n1,11,2", curves(1, 2), "row 2: mcs is 2, but .* only 0, 1"),
    ],
)
def test_what_does_not_join_is_refused(deploy, file, table, bler, message):
    with pytest.raises(InputError, match=message):
        deploy("link.mcs_file", table, also={"link.bler_file": file(bler)})
