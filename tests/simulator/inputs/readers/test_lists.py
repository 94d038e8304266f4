import numpy as np
import pytest

from rrmsim.simulator import InputError, load_scenario
from rrmsim.simulator.world.deployment import Deployment


def test_walls_add_their_losses_once_even_at_a_joint(deploy):
    plan = (
        "x1,y1,x2,y2,material,loss_db\n15,0,15,6.5,concrete,\n15,6.5,15,13,concrete,\n20,0,20,5,,3"
    )
    points_m, bare = np.array([[14, 6.5], [22, 6.5], [22, 2]]), {"channel.wall_loss_db": 0}
    ratio = Deployment(load_scenario("enterprise", bare)).gain(points_m) / deploy(
        "channel.floor_plan", plan
    ).gain(points_m)
    assert 10 * np.log10(ratio[:, 0]) == pytest.approx([0, 13, 16])


def test_the_scenario_gives_a_loss_to_walls_without_one(deploy):
    def losses_db(plan, **keys):
        found = deploy("channel.floor_plan", plan, also={"radio.carrier_ghz": 2}, **keys)
        return found._channels[0]._wall_db.tolist()

    plan = "x1,y1,x2,y2,material,loss\n1,0,1,9,,\n2,0,2,9,,3\n3,0,3,9,concrete,\n4,0,4,9,brick,"
    assert losses_db(plan, loss_db=0) == [0, 3, 13, 0]
    assert losses_db(plan, material="glass") == pytest.approx([2.4, 3, 13, 2.4])
    assert losses_db('from,to\n"(1, 0)","(1, 9)"', loss_db=7, coordinates="metres") == [7]
    assert "walls of brick" in deploy("channel.floor_plan", plan, loss_db=9).warnings()[0]
    with pytest.raises(InputError, match=r"row 2: has no material.*floor_plan\.material"):
        losses_db(plan)


def test_users_demands_come_in_any_unit(deploy):
    found = deploy(
        "traffic.users_file", "E,N,Rate (Mbit/s)\n1,2,4\n3,4,", columns={"x_m": "E", "y_m": "N"}
    )
    users = [(user.x_m, user.y_m, user.demand_kbps) for user in found.fixed_users]
    assert (users, found.warnings()) == ([(1, 2, 4000), (3, 4, None)], [])


def test_tracks_are_no_crowd_unless_one_moment_is_chosen(deploy):
    content = "Time (s),VehicleID,x,y\n0,a,5,8\n0,b,5,28\n1,a,11,8\n1,b,11,28"
    with pytest.raises(InputError, match=r"holds tracks.*mobility\.trace"):
        deploy("traffic.users_file", content)
    assert len(deploy("traffic.users_file", content, where={"Time (s)": 1}).fixed_users) == 2
    assert "'t' is not used" in deploy("traffic.users_file", "t,x,y\n0,5,8\n1,6,8").warnings()[0]


@pytest.mark.parametrize(
    ("key", "content", "message"),
    [
        ("traffic.users_file", "frame,scooter_id,x,y\n0,1,5,5\n1,1,6,5", "holds tracks"),
        ("traffic.users_file", "x,y,demand\n1,2,4", "may be meant as demand_kbps"),
        ("channel.floor_plan", "x1,y1,x2,y2,material\n0,0,1,1,Concret", "row 2: .* 'concrete'"),
        (
            "channel.floor_plan",
            "x1,y1,x2,y2,loss,floor\n0,0,1,1,3,1\n0,0,1,1,3,2",
            "several storeys",
        ),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused_with_its_cause(deploy, key, content, message):
    with pytest.raises(InputError, match=f"data.csv.*{message}"):
        deploy(key, content)
