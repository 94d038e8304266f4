from rrmsim.experiments import compare


def test_guard_halves_what_coraa_leaves_unserved_and_central_shows_the_rest():
    overrides = {"duration_s": 20, "traffic.users_per_cell": 7, "channel.wall_loss_db": 4}
    found = compare(
        "enterprise", ["coraa", "guard", "central"], replications=3, overrides=overrides, jobs=1
    )
    coraa, guard, central = found.means.query("metric == 'unserved_pct'")["mean"]
    assert central <= guard < coraa / 2
