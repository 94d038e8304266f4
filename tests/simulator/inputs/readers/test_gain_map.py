import io
import itertools

import numpy as np
import pytest
from scipy.io import savemat

from rrmsim.simulator import InputError


def npz(**arrays):
    np.savez(buffer := io.BytesIO(), **arrays)
    return buffer.getvalue()


def mat(**arrays):
    savemat(buffer := io.BytesIO(), arrays, do_compression=True)
    return buffer.getvalue()


SCANS = "X,Y,AP1 RSS,AP2 RSS,AP1 RTT\n0,0,-40,-200,1\n0,0,-90,-200,1\n"
SCANS += "0,0,-39,-50,1\n4,0,-60,-50,1\n8,0,-200,-inf,1"
GAINS = np.array([[1e-6, 0], [1e-8, 1e-7]])


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (
            SCANS,
            {
                "unit": "received_dbm",
                "transmit_dbm": 20,
                "columns": "AP* RSS",
                "not_heard": [-200],
                "scale_m": 0.5,
            },
        ),
        ("id,x,y,a,b\n1,0,0,60,\n2,2,0,80,70", {"unit": "loss_db"}),
        ("x,y,cell,gain_db\n0,0,a,-60\n2,0,b,-70" + "\n2,0,a,-80" * 3, {}),
        ("x,y,a_loss_db,b_loss_db\n0,0,60,inf\n2,0,80,70", {}),
        ("x,y,cell,gain_db\n0,0,a,-60\n2,0,a,-80\n2,0,b,-70", {}),
        ("x y a b\n0 0 1e-6 0\n2 0 1e-8 1e-7", {"unit": "gain"}),
        (npz(points_m=[[0, 0], [2, 0]], gain=GAINS), {"unit": "gain"}),
        (npz(map=GAINS.T[:, None], names=["a", "b"]), {"unit": "gain", "scale_m": 2}),
        ("x;y;heading;a;b\n0;0;90;60,000;\n2;0;90;80,000;70,000", {"unit": "loss_db"}),
        (
            "x,y,scan,ap,gain_db\n0,0,1,a,-60\n0,0,1,b,-9\n2,0,1,a,-80\n2,0,1,b,-70"
            "\n0,0,2,a,-60\n0,0,3,a,-60",
            {},
        ),
        ("x,y,PCI,RSRP (dBm),SINR\n0,0,7,-40,9\n2,0,7,-60,3\n2,0,8,-50,1", {"transmit_dbm": 20}),
        ("x,y,a,b,d\nm,m,dBm,dBm,km/h\n0,0,-40,,-1\n2,0,-60,-50,-2", {"transmit_dbm": 20}),
        ("x,y,Zone,gain_db\n0,0,a,-60\n2,0,a,-80\n2,0,b,-70", {"cell": "Zone"}),
        ("x,y,a,b,dist_a,Speed,Room 4\n0,0,60,,75,80,\n2,0,80,70,77,90,", {"unit": "loss_db"}),
        (mat(x=[0, 2], y=[0, 0], gain=GAINS, fc=2e9, about="text"), {"unit": "gain"}),
        (mat(x_m=[0, 2], y_m=[0], gain=GAINS[None]), {"unit": "gain"}),
    ],
    ids=[
        "scans",
        "labelled",
        "uneven",
        "loss",
        "long",
        "linear",
        "scattered",
        "grid",
        "commas",
        "missed",
        "drive",
        "units",
        "named",
        "lengths",
        "mat",
        "mat-grid",
    ],
)
def test_every_form_of_a_gain_map_gives_the_same_gains(deploy, content, options):
    found = deploy("channel.gain_map", content, **options)
    assert found.gain(np.array([[0.3, 0.2], [1.9, 0.0]])) == pytest.approx(
        GAINS, rel=1e-9, abs=1e-40
    )
    assert found.area.contains(np.array([[1.0, 0.0], [4.0, 0.0]])).tolist() == [True, False]


@pytest.mark.parametrize(
    ("content", "cells", "warning"),
    [
        ("x,y,AP1,AP2,Wing\n0,0,-40,-70,1\n5,0,-70,-40,2", 2, "Wing: not taken for gains"),
        ("x,y,a RSS,b RSS,Noise\n0,0,-40,-70,-99\n5,0,-70,-40,-98", 2, "Noise: not taken"),
        ("x,y,AP1,AP2,Noise\n0,0,-40,-70,-99\n5,0,-70,-40,-98", 3, "Noise: taken for cells"),
        ("x,y,a,b\n0,0,-40,-70\n0.05,0,-50,-60\n2,0,-70,-40\n2.05,0,-7,-4", 2, "kilometres"),
        ("x,y,Mast,RSRP\n0,0,a,-40\n5,0,a,-50\n9,0,b,-60", 1, "set cell = 'Mast'"),
    ],
)
def test_a_doubtful_column_is_told(deploy, content, cells, warning):
    found = deploy("channel.gain_map", content, unit="received_dbm", transmit_dbm=20)
    assert found.cells == cells and warning in found.warnings()[0]


@pytest.mark.parametrize(
    ("sites", "survey"),
    [
        ("name,x,y\nb,10,0\na,0,0", "x,y,a_loss_db,b_loss_db\n0,0,50,90\n10,0,90,50"),
        ("name,pci,x,y\nb,8,10,0\na,07,0,0", "x,y,PCI,loss_db\n0,0,7,50\n10,0,8,50"),
        ("x,y\n10,0\n0,0", "x,y,tx2_loss_db,tx1_loss_db\n0,0,50,90\n10,0,90,50"),
        ("name,x,y\nA-,10,0\nA+,0,0", "x,y,cell,loss_db\n0,0,A+,50\n10,0,A-,50"),
    ],
)
def test_a_maps_cells_find_their_sites_by_key(deploy, file, sites, survey):
    found = deploy("channel.gain_map", survey, also={"layout.sites": file(sites)})
    assert [place.cell for place in found.places(found.sites_m)] == [0, 1]
    assert found.warnings() == []


@pytest.mark.parametrize("save_as", [mat, npz])
@pytest.mark.parametrize(
    ("side", "axes"), [(3, "lines"), *itertools.product([2, 3], ["none", "grids", "points"])]
)
def test_one_transmitters_raster_has_two_dimensions(deploy, side, save_as, axes):
    x, y = np.meshgrid(5 * np.arange(side), [0, 5])
    loss_db, points_m = 60 + x + y / 5, np.column_stack([x.ravel(), y.ravel()])
    arrays, options = {
        "none": ({"map": loss_db}, {"scale_m": 5}),
        "lines": ({"map": loss_db, "x_m": x[0], "y_m": y[:, 0]}, {}),
        "grids": ({"map": loss_db, "x_m": x, "y_m": y}, {}),
        "points": ({"map": loss_db.ravel(), "points_m": points_m}, {}),
    }[axes]
    found = deploy("channel.gain_map", save_as(**arrays), unit="loss_db", **options)
    assert -10 * np.log10(found.gain(1.0 * points_m)) == pytest.approx(loss_db.reshape(-1, 1))


@pytest.mark.parametrize(
    ("title", "value"), [("rss_P_dbm", -67), ("max_path_gain", 2e-7), ("Best server", 1)]
)
def test_a_column_that_is_derived_from_the_cells_is_none_of_them(deploy, title, value):
    content = f"x,y,path_gain_P,path_gain_Q,{title}\n0,0,2e-7,1e-9,{value}\n9,0,1e-9,2e-7,{value}"
    found = deploy("channel.gain_map", content, unit="gain")
    assert found.cells == 2 and "columns = 'path_gain_*'" in found.warnings()[0]


def test_names_that_gainsay_the_order_are_refused(deploy, file):
    also = {"layout.sites": file("name,x,y\nb,10,0\na,0,0")}
    with pytest.raises(InputError, match="only some"):
        deploy("channel.gain_map", "x,y,a,c\n0,0,50,90\n10,0,90,50", also=also, unit="loss_db")


@pytest.mark.parametrize("options", [{}, {"x": "Longitude", "y": "Latitude", "scale_m": 111195}])
def test_a_map_in_degrees_is_not_stretched(deploy, options):
    content = "Longitude,Latitude,a_loss_db,b_loss_db\n10,60,50,90\n10.008,60.004,90,50"
    found = deploy("channel.gain_map", content, **options)
    assert found.sites_m[1] == pytest.approx([446.4, 445.6], abs=0.1)


def test_a_huge_array_is_refused_from_its_header(deploy):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (10**6,) * 2}
    )
    with pytest.raises(InputError, match="limit of 50,000,000"):
        deploy("channel.gain_map", header.getvalue(), unit="gain")


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("x,y,floor,a_loss_db\n0,0,1,60\n1,0,2,60", {}, "several storeys"),
        ("x,y,Level,a_loss_db\n0,0,G,60\n1,0,1,60", {}, "several storeys"),
        ("x,y,z,a_loss_db\n0,0,1,60\n1,0,4,60", {}, "several storeys"),
        ("x,y,a_loss_db\n6.1,49.6,60\n6.2,49.6,70", {}, "look like degrees"),
        ("x,y,a\n0,0,-3\n1,0,-4", {}, "say what its values are"),
        ("x,y,a (dBm)\n0,0,-3\n1,0,-4", {"unit": "gain_db"}, "names say received_dbm"),
        ("x,y,RSRP,RSSI\n0,0,-3,-2\n1,0,-4,-3", {"unit": "gain_db"}, "several kinds"),
        ("East,North,a\n0,0,-3", {}, "needs x and y.*name them with x = "),
        ("x,y,a\n0,0,0.1\n1,0,70", {"unit": "gain"}, "row 3: a is 70, .* above 1"),
        ("x,y,a\n0,0,0\n1,0,-70", {"unit": "gain_db"}, "row 2: a is 0, which may mean not"),
        (npz(a=np.array([{}])), {"unit": "gain"}, "real numbers"),
        (mat(a=GAINS * 1j), {"unit": "gain"}, "real numbers"),
    ],
    ids=lambda value: str(value)[:25],
)
def test_what_is_ambiguous_or_wrong_is_refused_with_its_cause(deploy, content, options, message):
    with pytest.raises(InputError, match=f"data.csv.*{message}"):
        deploy("channel.gain_map", content, **options)


def test_a_square_array_is_points_and_cells_unless_it_has_three_dimensions(deploy):
    loss_db, axes = 60 + np.eye(3), {"x_m": [0, 10, 20], "y_m": [0, 5, 10]}
    found = deploy("channel.gain_map", npz(map=loss_db, **axes), unit="loss_db")
    assert found.cells == 3 and "[1, y, x]" in found.warnings()[0]
    found = deploy("channel.gain_map", npz(map=loss_db[None], **axes), unit="loss_db")
    assert (found.cells, found.warnings()) == (1, [])


def test_points_and_cells_do_not_pass_for_a_raster(deploy):
    loss_db, keys = np.full((48, 3), 60), {"unit": "loss_db", "scale_m": 1, "columns": "map"}
    assert "points_m" in deploy("channel.gain_map", npz(map=loss_db), **keys).warnings()[0]
    with pytest.raises(InputError, match=r"'where' may hold the places.*points_m"):
        deploy("channel.gain_map", npz(map=loss_db, where=np.ones((48, 2))), **keys)
