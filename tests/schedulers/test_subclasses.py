"""A subclass can hand its built-in base any arrays. None may reach a kernel unchecked."""

import dataclasses
import functools

import numpy as np
import pytest

from helpers import short
from rrmsim.models.support.jit import kernel
from rrmsim.schedulers import AuRaa, CoRaa, Dra, MaxRate, Slot
from rrmsim.schedulers.loading.catalogue import find
from rrmsim.simulator import StrategyError

SLOTS = {"mode": "slots", "radio.standard": "lte"}


def handing(base, name, convert):
    def changed(cell):
        return dataclasses.replace(cell, **{name: convert(getattr(cell, name))})

    class Converting(base):
        def schedule(self, cell):
            return super().schedule(changed(cell))

        def reassign(self, cell):
            return super().reassign(changed(cell))

    return Converting


@pytest.mark.parametrize("base", [AuRaa, CoRaa])
@pytest.mark.long
def test_the_same_values_in_another_layout_or_type_give_the_same_result(base):
    def unserved_pct(form):
        scheduler = handing(base, "interference_mw", lambda mw: form(mw.astype(np.float32)))
        return short(scheduler, 2).summary["unserved_pct"]

    forms = np.float64, np.asfortranarray, lambda mw: np.float64(mw).repeat(2, axis=1)[:, ::2]
    assert len(set(map(unserved_pct, forms))) == 1


@pytest.mark.parametrize("name", ["auraa", "coraa", "stolyar", "im", "guard", "demand-share"])
@pytest.mark.parametrize("array", ["demand_kbps", "interference_mw", "power_limit_mw"])
def test_an_array_of_another_shape_is_refused(name, array):
    with pytest.raises(StrategyError, match=f"{array} has the shape|could not be broadcast"):
        short(handing(find(name), array, lambda own: np.concatenate([own, own])), 0.1)


def test_more_mean_gains_than_users_are_refused():
    scheduler = handing(find("stolyar"), "mean_gain", lambda own: np.concatenate([own, own]))
    with pytest.raises(StrategyError, match=r"wideband_sinr has the shape \(2,\)"):
        short(scheduler, 0.1, **{"traffic.users_per_cell": 1})


@pytest.mark.parametrize(
    ("name", "kept", "why"),
    [("guard", 2, "link.sinr has the shape"), ("max-rate", 0, "at least one MCS")],
)
def test_a_link_that_has_lost_mcss_is_refused(name, kept, why):
    def cut(link):
        return link._replace(sinr=link.sinr[:kept], goodput_kbps=link.goodput_kbps[:kept])

    with pytest.raises(StrategyError, match=why):
        short(handing(find(name), "link", cut), 0.1)


def test_a_network_that_has_lost_cells_is_refused():
    class Partial(Dra):
        def plan(self, network):
            return super().plan(dataclasses.replace(network, cells=network.cells[:1]))

    with pytest.raises(StrategyError, match="demand has the shape"):
        short(["demand-share", Partial], 1.1)


def test_caps_of_another_shape_are_refused():
    class Capped(AuRaa):
        def cap_mw(self, cell):
            return cell.power_limit_mw[:3]

    with pytest.raises(StrategyError, match="cap_mw has the shape"):
        short(Capped, 0.1)


@pytest.mark.parametrize(("name", "part"), [("weight", np.s_[:1]), ("rate_kbps", np.s_[:, 0])])
def test_a_formula_refuses_a_slot_whose_arrays_do_not_fit(name, part):
    class Partial(MaxRate):
        def priorities(self, slot):
            return super().priorities(Slot(*slot._replace(**{name: getattr(slot, name)[part]})))

    with pytest.raises(StrategyError, match=f"{name} has the shape"):
        short(Partial, 0.1, **SLOTS)


def test_a_formula_of_ones_own_is_called_and_checked_as_any_plugin_is():
    class Own(MaxRate):
        formula = staticmethod(lambda slot: slot.rate_kbps[:2])

    with pytest.raises(StrategyError, match="return priorities shaped"):
        short(Own, 0.1, **SLOTS)


def test_a_flat_list_of_priorities_is_not_taken_to_be_by_subchannel():
    def flat(slot):
        return [1.0] * slot.rate_kbps.shape[1]

    with pytest.raises(StrategyError, match="return priorities shaped"):
        short(flat, 0.1, **SLOTS)


def test_grants_in_fortran_order_are_read_as_they_lie():
    def uneven(cell, order="C"):
        share = np.arange(cell.allocation.size).reshape(cell.allocation.shape) % 3 / 30
        return np.asarray(cell.allocate(share), order=order)

    found = (short(uneven, 1, strategy={"uneven": {"order": order}}).summary for order in "CF")
    assert len({summary["uncapped_mbps"] for summary in found}) == 1


def test_an_edited_formula_under_a_built_ins_name_runs_as_it_is_written():
    """Edits of a constant leave the byte code as it was."""

    def uncapped_mbps(sign):
        scope = {"__name__": "mine"}
        exec(compile(f"def own(slot): return {sign} * slot.rate_kbps", __file__, "exec"), scope)

        class Own(MaxRate):
            formula = staticmethod(kernel(functools.wraps(MaxRate.formula.py_func)(scope["own"])))

        return short(Own, 0.1, **SLOTS).summary["uncapped_mbps"]

    built_in = short(MaxRate, 0.1, **SLOTS).summary["uncapped_mbps"]
    assert uncapped_mbps("1.0") == built_in > 2 * uncapped_mbps("-1.0")


def test_coraa_protects_the_grants_of_the_base_that_it_is_mixed_with():
    class Silent(AuRaa):
        def schedule(self, cell):
            return cell.allocate(0 * super().schedule(cell)["share"])

        reassign = schedule

    class Mixed(CoRaa, Silent):
        pass

    assert short(CoRaa, 1).summary["messages_per_cell_s"] > 0
    assert short(Mixed, 1).summary["messages_per_cell_s"] == 0


def test_coraa_follows_a_change_of_its_parameters_within_a_run():
    class Calming(CoRaa):
        def schedule(self, cell):
            self.min_change_db = 100 if cell.now_s > 0.1 else 0
            return super().schedule(cell)

    keys = {"traffic.holding_s": 1e9, "traffic.outage_s": 1e9, "warmup_s": 1.5}
    calmed, calm, lively = (
        short(own, 4, **keys).summary["messages_per_cell_s"]
        for own in (Calming, CoRaa(min_change_db=100), CoRaa(min_change_db=0))
    )
    assert abs(calmed - calm) < 0.1 * (lively - calm)
