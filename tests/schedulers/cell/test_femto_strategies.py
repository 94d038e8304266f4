from dataclasses import replace

import numpy as np
import pytest

from rrmsim.experiments.comparison.statistics import estimate
from rrmsim.models.analytic.two_cells import cell_power_mw
from rrmsim.models.units import from_db
from rrmsim.schedulers.common.exchange import Update
from rrmsim.schedulers.loading.catalogue import find
from rrmsim.simulator import run
from rrmsim.simulator.world.deployment import Deployment

MCS2 = from_db(5.74)


def started(name, cell, **parameters):
    scheduler = find(name)(**parameters)
    scheduler.start(cell)
    return scheduler


def owners(grants):
    return [int(column.argmax()) if column.any() else None for column in grants["share"].T]


@pytest.mark.parametrize(("other_mw", "expected"), [(96, [0, None]), (93, [None, 0])])
def test_a_new_assignment_must_save_five_per_cent(make_cell, other_mw, expected):
    cell = make_cell([[0, 99]])
    scheduler = started("auraa", cell, margin_db=0)
    cell = replace(cell, allocation=scheduler.schedule(cell).copy())
    grants = scheduler.reassign(replace(cell, interference_mw=np.array([[99.0, other_mw]])))
    assert owners(grants) == expected
    reported_mw = 100 if expected[0] == 0 else other_mw + 1
    assert (grants["share"] * grants["power_mw"]).sum() == pytest.approx(MCS2 * reported_mw)


def test_auraa_sheds_a_user_beyond_the_power_limit(make_cell):
    cell = make_cell([[600, 600], [0, 50]])
    assert owners(started("auraa", cell).schedule(cell)) == [1, None]


def test_im_minimises_the_sum_of_interference(make_cell):
    cell = make_cell([[1, 2, 9], [1, 8, 9]])
    grants = started("im", cell).schedule(cell)
    assert owners(grants) == [1, 0, None]
    assert set(grants["power_mw"][grants["share"] > 0]) == {1000}


def test_nlm_follows_what_the_cell_hears_not_the_users(make_cell):
    cell = make_cell([[0, 9, 0]])
    cell._services.heard_mw = [3.0, 1.0, 2.0]
    assert owners(started("nlm", cell).schedule(cell)) == [None, 0, None]


def test_random_leaves_users_on_the_subchannel_that_they_drew():
    overrides = {"duration_s": 40, "traffic.users_per_cell": 4, "probes.traces": ["grants"]}
    grants = run("enterprise", "random", overrides=overrides).traces["grants"]
    assert grants.groupby("user")["subchannel"].nunique().max() == 1
    assert grants["subchannel"].nunique() == 8


@pytest.mark.parametrize(("interference_mw", "mcs", "subcarriers"), [(0, 6, 8), (49, 4, 12)])
def test_stolyar_at_the_limit_takes_the_fewest_subcarriers(
    make_cell, interference_mw, mcs, subcarriers
):
    cell = make_cell([[interference_mw]])
    grant = started("stolyar", cell, margin_db=0, mcs_from="limit").schedule(cell)[0, 0]
    assert (grant["mcs"], grant["share"]) == (mcs, subcarriers / 24)


@pytest.mark.parametrize(("reading", "tolerable_mw"), [("limit", 1000 / MCS2 - 1), ("granted", 7)])
def test_hiis_follow_equations_7_to_9(make_cell, reading, tolerable_mw):
    mean_gain = np.array([[1, 0.5, 0.25], [1, 0.2, 1e-3]])  # wideband SINRs of 1.2 and 7 dB
    cell = make_cell([[7, 99], [99, 7]], mean_gain=mean_gain)
    started("coraa", cell, margin_db=0, tolerance_at=reading).schedule(cell)
    assert cell._services == [
        (1, Update([0], [pytest.approx(tolerable_mw / 2 / 0.5)]), 11),
        (2, Update([0], [pytest.approx(tolerable_mw / 2 / 0.25)]), 11),
    ]


def test_an_hii_needs_a_change_of_1_db_and_ends_with_a_release(make_cell):
    cell = make_cell([[10]], mean_gain=np.array([[1, 0.9, 1e-3]]))
    scheduler = started("coraa", cell, margin_db=0, tolerance_at="granted")
    for interference_mw in (10.0, 12.0, 13.0, 1e6):
        scheduler.schedule(replace(cell, interference_mw=np.array([[interference_mw]])))
    caps_mw = [message.values[0] for _, message, _ in cell._services]
    assert caps_mw == pytest.approx([10 / 0.9, 13 / 0.9, np.inf])


def test_the_margin_is_the_room_that_neighbours_may_use(make_cell):
    cell = make_cell([[9]], mean_gain=np.array([[1, 0.9, 1e-3]]))
    started("coraa", cell, margin_db=2).schedule(cell)
    assert cell._services[0][1].values == pytest.approx([(10 * from_db(2) - 1) / 0.9])


@pytest.mark.parametrize(("hii", "messages"), [("on-change", 2), ("every-run", 4)])
def test_a_cap_is_sent_for_a_new_user_or_at_every_run(make_cell, hii, messages):
    cell = make_cell([[10]], mean_gain=np.array([[1, 0.9, 1e-3]]))
    scheduler = started("coraa", cell, hii=hii)
    for user, interference_mw in [(0, 10.0), (0, 10.0), (0, 10.0), (1, 10.5)]:
        changes = {"users": np.array([user]), "interference_mw": np.array([[interference_mw]])}
        scheduler.schedule(replace(cell, **changes))
    assert len(cell._services) == messages


@pytest.mark.parametrize(
    ("other", "mcs", "subcarriers"), [(0.9, 2, 24), (0.05, 4, 12), (1e-3, 6, 8)]
)
def test_stolyar_takes_the_mcs_of_the_wideband_sinr(make_cell, other, mcs, subcarriers):
    cell = make_cell([[0]], mean_gain=np.array([[1, other, 1e-3]]))
    grant = started("stolyar", cell).schedule(cell)[0, 0]
    assert (grant["mcs"], grant["share"]) == (mcs, subcarriers / 24)


@pytest.mark.parametrize("name", ["stolyar", "auraa", "coraa"])
def test_a_user_that_a_mask_cuts_short_gets_its_whole_demand_again(make_cell, name):
    cell = make_cell([[0, 0, 0, 0]], demand_kbps=np.array([900.0]))
    scheduler = started(name, cell)
    cut = scheduler.schedule(cell).copy()
    cut["share"][0, cut["share"][0].argmax()] = 0
    grants = scheduler.schedule(replace(cell, allocation=cut))[0]
    assert grants["share"].max() <= 1
    assert grants["share"] @ cell.link.goodput_kbps[grants["mcs"] - 1] >= 900


@pytest.mark.parametrize("name", ["im", "nlm", "stolyar", "auraa", "coraa", "guard"])
def test_two_cells_do_not_hop_in_lock_step(name):
    overrides = {
        "duration_s": 3,
        "warmup_s": 2,
        "layout": {"columns": 2, "rows": 1, "cell_width_m": 200},
        "channel": {"wall_loss_db": 0, "shadowing_db": 0},
        "cqi.settling_rounds": 0,
        "traffic": {"users_per_cell": 0, "holding_s": 1e9},
        "traffic.fixed_users": [{"x_m": x_m, "y_m": 6.5} for x_m in (190, 210)],
        "probes.traces": [],
    }
    runs = (run("enterprise", name, seed=seed, overrides=overrides) for seed in range(15))
    assert max(result.summary["unserved_pct"] for result in runs) == 0


def test_cooperation_leaves_less_unserved():
    overrides = {"duration_s": 60, "probes.traces": []}
    auraa, coraa = (
        np.array(
            [
                run("enterprise", name, seed=s, overrides=overrides).summary["unserved_pct"]
                for s in range(8)
            ]
        )
        for name in ("auraa", "coraa")
    )
    gain = estimate(auraa - coraa)
    assert gain.mean > gain.ci95


def test_the_lowest_cap_wins_until_it_is_released_or_lapses(make_cell):
    cell = make_cell([[0]])
    scheduler = started("coraa", cell)
    scheduler.schedule(cell)
    scheduler.receive(cell, 1, Update([0], [1.0]))
    scheduler.receive(cell, 2, Update([0], [50.0]))
    assert owners(scheduler.reassign(cell)) == [None]
    scheduler.receive(cell, 1, Update([0], [np.inf]))
    assert owners(scheduler.reassign(cell)) == [0]
    assert scheduler.cap_mw(cell) == [50]
    cell._services.now_s = 13.0
    scheduler.schedule(cell)
    assert scheduler.cap_mw(cell) == [1000]


def test_a_search_that_stops_short_is_reported():
    overrides = {"duration_s": 2, "radio.subchannels": 25, "traffic.demand_kbps": 800}
    summary = run("enterprise", "auraa(work_limit=0)", overrides=overrides).summary
    assert summary["counters"]["rap_stopped_short"] > 0
    assert summary["throughput_mbps"] > 0


@pytest.mark.parametrize(("min_saving", "edges_share"), [(0.0, False), (1.0, True)])
def test_two_cells_settle_on_the_powers_of_appendix_a(min_saving, edges_share):
    """Both cells start with their edge users on one subchannel, and part only if they may."""
    result = run(
        "enterprise",
        f"auraa(margin_db=0, min_saving={min_saving})",
        overrides={
            "duration_s": 20,
            "layout": {"columns": 2, "rows": 1, "cell_width_m": 40},
            "radio.subchannels": 2,
            "channel": {"wall_loss_db": 0, "shadowing_db": 0},
            "traffic": {"users_per_cell": 0, "holding_s": 1e9, "outage_s": 1e9},
            "traffic.fixed_users": [{"x_m": x_m, "y_m": 6.5} for x_m in (22, 30, 58, 50)],
        },
    )
    expected_mw = cell_power_mw(
        2.0,
        np.array(10.0),
        edges_share=edges_share,
        site_distance_m=40.0,
        sinr=MCS2,
        unit_power_at_1m_mw=Deployment(result.scenario).noise_mw * (4 * np.pi / 0.149896229) ** 2,
    )
    assert result.traces["cells"]["power_mw"].tail(2).tolist() == pytest.approx(
        [float(expected_mw)] * 2
    )
