"""What a strategy may know of its cell and of the network.

Every array in a view is read-only, and changes as the run goes on. Copy what you keep.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...models.access import NO_CSG, allowed_cells
from ...models.energy import Stations
from ...models.geometry.lattices import Lattice
from ...models.link.throughput import Link, adapt_link, check_link, subchannels_in_steps
from ...models.support.arrays import Bools, Floats, Ints, Records, check_shape
from ...models.support.jit import kernel
from ...models.units import from_db
from .slot import Slot

GRANT = np.dtype([("share", float), ("power_mw", float), ("mcs", np.int64)])

Allocation = Records
"""A GRANT for each [user, subchannel]. A share of 0 means no grant. `power_mw` is the
subchannel's power during the user's share of it, and `mcs` counts from 1."""


class Survey(Protocol):
    """What the operator works out before the network runs, by cell."""

    sites_m: Floats
    azimuth_deg: Floats
    band: Bools
    tier: NDArray[np.str_]
    csg: Ints

    @property
    def coverage_gain(self) -> tuple[Floats, ...]: ...
    @property
    def neighbours(self) -> tuple[Ints, ...]: ...
    def colours(self, count: int) -> Ints: ...


class Services(Protocol):
    """What the engine does on a strategy's request."""

    @property
    def now_s(self) -> float: ...
    @property
    def survey(self) -> Survey: ...
    def send(self, sender: int, receiver: int, message: object, bits: int) -> None: ...
    def listen_mw(self, cell: int) -> Floats: ...
    def slot(self) -> Slot | None: ...
    def slices(self) -> Mapping[str, "Shares"]: ...
    def sound(self, cell: int) -> Floats: ...
    def count(self, name: str, amount: float) -> None: ...


class _View:
    __slots__ = ()
    _services: Services

    @property
    def now_s(self) -> float:
        """The simulated time."""
        return self._services.now_s

    def count(self, name: str, amount: float = 1) -> None:
        """Add `amount`, a finite number, to the counter `name` in the run's summary."""
        self._services.count(name, amount)


@dataclass(frozen=True, slots=True, eq=False)
class Cell(_View):
    """One base station's knowledge. Rows are its users, whose order can change between calls.

    The arrays are read-only and change as the run goes on, so copy what you keep. Gains and SINRs
    are ratios, not dB.

    Attributes:
        index: Which cell this is, from 0.
        link: `link.sinr` has each MCS's threshold, and `link.goodput_kbps` what a whole subchannel
            carries on that threshold. Both are [MCS - 1].
        noise_mw: A user's noise in one subchannel.
        budget_mw: The most that the whole cell may send.
        power_limit_mw: [subchannel] the budget spread over the mask: evenly, or as planned.
        mask: [subchannel] True for those that it may use.
        pilot_mw: [cell] each cell's nominal power over the number of all subchannels; 0 while off.
        users: [user] identities, which last while the rows change.
        demand_kbps: [user] the rate that each wants to receive. It is 0 for one that only sends.
        throughput_kbps: [user] the rate that each gets now; in slot mode its running average.
        gain: [user, subchannel] from this cell. It is reported, and so averaged and late.
        interference_mw: [user, subchannel] from all other cells, without noise. Reported likewise.
        mean_gain: [user, cell] from each cell's reference signal, without fast fading.
        allocation: [user, subchannel] the grants in force, with the fields share, power_mw and mcs.
        share_step: That of its scheduler: 1 for whole subchannels, and 0 for any share.
        rng: Random numbers of its own, which leave the traffic's undisturbed.
    """

    index: int
    link: Link
    noise_mw: float
    budget_mw: float
    power_limit_mw: Floats
    mask: Bools
    pilot_mw: Floats
    users: Ints
    demand_kbps: Floats
    throughput_kbps: Floats
    gain: Floats
    interference_mw: Floats
    mean_gain: Floats
    allocation: Allocation
    share_step: float
    rng: np.random.Generator
    _services: Services = field(repr=False)
    _csg: Ints | int = field(default=NO_CSG, repr=False)  # each user's, or that of all

    @property
    def site_m(self) -> Floats:
        """The (x, y) of its mast."""
        return np.asarray(self._services.survey.sites_m[self.index])

    @property
    def azimuth_deg(self) -> float:
        """Where its antenna points, clockwise from north, or NaN if it is omnidirectional."""
        return float(self._services.survey.azimuth_deg[self.index])

    @property
    def neighbours(self) -> Ints:
        """The indices of the cells that border on it.

        On a hexagonal lattice they are the adjacent ones. Else they are those that are second
        strongest on over 5 % of its coverage, or on whose coverage it is so.
        """
        return self._services.survey.neighbours[self.index]

    @property
    def nearby(self) -> Ints:
        """Itself and the cells that its users hear well, in order. Up to 112 cells, all."""
        return np.arange(len(self.pilot_mw))

    @property
    def nearby_gain(self) -> Floats:
        """[user, nearby cell] as `mean_gain`, but as cheap in a network of any size.

        Beyond 112 cells it is 0 for a cell that is not among that user's 96 strongest, and both
        this and `nearby` become new arrays when users move.
        """
        return self.mean_gain

    @property
    def bands(self) -> Bools:
        """[cell, subchannel] True for those that each cell may ever use, as `Network.band`."""
        return self._services.survey.band

    @property
    def allowed(self) -> Bools:
        """[user, cell] True for those that may serve it, which are the open ones and its own."""
        return allowed_cells(self._services.survey.csg, np.full(len(self.users), self._csg))

    def colour(self, reuse: int = 3) -> int:
        """Which of `reuse` parts of the band a static reuse plan gives it, counted from 0.

        The plan is the lattice's regular pattern if one fits. Else it comes from a search on the
        survey or from the sectors' bearings, whichever interferes less.
        """
        return int(self._services.survey.colours(reuse)[self.index])

    @property
    def unit_power_mw(self) -> Floats:
        """[user, subchannel] (interference + noise) / gain, which is the power for an SINR of 1."""
        check_shape("interference_mw", self.interference_mw, self.gain.shape)
        return unit_power_mw(self.gain, self.interference_mw, self.noise_mw)

    @property
    def wideband_sinr(self) -> Floats:
        """[user] in this cell's band, if each cell spreads its nominal power over its own."""
        heard_mw = self.mean_gain * self.pilot_mw
        own_mw = heard_mw[:, self.index]
        return np.asarray(own_mw / (heard_mw.sum(axis=1) - own_mw + self.noise_mw))

    @property
    def subchannels_needed(self) -> Floats:
        """[user] what its demand needs at its mean rate over the mask, in steps of `share_step`.

        It is infinite if that rate is 0.
        """
        rate_kbps = self.adapt()[1].sum(axis=1) / max(self.mask.sum(), 1)
        return subchannels_in_steps(self.demand_kbps, rate_kbps, self.share_step)

    @property
    def load(self) -> float:
        """The share of the cell that its users' demands need. Any one counts for at most all."""
        return float(np.minimum(self.subchannels_needed / max(self.mask.sum(), 1), 1).sum())

    def adapt(self, margin_db: float = 0.0) -> tuple[Ints, Floats]:
        """[user, subchannel] the best MCS at `power_limit_mw`, and its kbit/s if used whole.

        Both go by the reported SINR less `margin_db`. The rate is 0 outside the mask, and where
        that SINR reaches no MCS.
        """
        power_mw = self.power_limit_mw / from_db(margin_db)
        return adapt_link(self.link, power_mw / self.unit_power_mw)

    def allocate(
        self, share: ArrayLike, power_mw: ArrayLike | None = None, mcs: ArrayLike | None = None
    ) -> Allocation:
        """An allocation to return. Each argument is anything that broadcasts to [user, subchannel].

        Args:
            share: The part of the time for which the user has the subchannel, from 0 to 1.
            power_mw: The subchannel's power during that time. By default `power_limit_mw`.
            mcs: The modulation and coding scheme, from 1. By default the highest that each grant's
                reported SINR reaches.
        """
        grants = np.empty(self.allocation.shape, GRANT)
        grants["share"] = share
        grants["power_mw"] = self.power_limit_mw if power_mw is None else power_mw
        if mcs is None:
            mcs = adapt_link(self.link, grants["power_mw"] / self.unit_power_mw)[0]
        elif np.asarray(mcs).dtype.kind == "f" and np.mod(mcs, 1).any():
            raise ValueError("an MCS must be a whole number")
        grants["mcs"] = mcs
        return grants

    def send(self, receiver: int, message: object, bits: int = 0) -> None:
        """Send another cell's scheduler a message over the backhaul, which may lose it.

        Args:
            receiver: That cell's index. Its `receive` is called `backhaul.delay_ms` later.
            message: Any object. It is not copied, so do not change it afterwards.
            bits: Its size, which only counts towards `signalling_kbps_per_cell`.
        """
        self._services.send(self.index, receiver, message, bits)

    def listen_mw(self) -> Floats:
        """[subchannel] what the base station itself hears from the other cells now."""
        return self._services.listen_mw(self.index)


def check_cell(cell: Cell) -> None:
    """A built-in scheduler calls this before its kernels, since a subclass may give it any cell."""
    users, subchannels = shape = cell.allocation.shape
    check_shape("gain", cell.gain, shape)
    check_shape("interference_mw", cell.interference_mw, shape)
    check_shape("users", cell.users, (users,))
    check_shape("demand_kbps", cell.demand_kbps, (users,))
    check_shape("mask", cell.mask, (subchannels,))
    check_shape("power_limit_mw", cell.power_limit_mw, (subchannels,))
    check_link(cell.link)


@kernel
def unit_power_mw(gain: Floats, interference_mw: Floats, noise_mw: float) -> Floats:
    unit_mw = np.empty(gain.shape)
    for user in range(gain.shape[0]):
        for k in range(gain.shape[1]):
            unit_mw[user, k] = (interference_mw[user, k] + noise_mw) / gain[user, k]
    return unit_mw


class Shares(NamedTuple):
    """A slice's, of each [cell]'s resource blocks."""

    dedicated_share: Floats
    min_share: Floats
    max_share: Floats


@dataclass(frozen=True, slots=True, eq=False)
class Network(_View):
    """A central controller's knowledge: every cell's reports, and what the operator built.

    The arrays are read-only and change as the run goes on, so copy what you keep.

    Attributes:
        cells: Each cell's `Cell`, which is up to date when you take it from here.
        sites_m: [cell, 2] the (x, y) of each mast.
        lattice: On a hexagonal layout, its `cells` are [cell, 2] whole steps along the two axes of
            the lattice. On any other layout it is None.
        nominal_power_mw: [cell] the scenario's power, which is the budget until a plan sets one.
        max_power_mw: [cell] what the amplifier can give.
        bias_db: [cell] what is now added to each RSRP when users choose a cell.
        asleep: [cell] as ordered. One that is waking is False here, but is not on the air yet.
        stations: Each [cell]'s `idle_w`, `slope`, `sleep_w` and `wake_s` in the model of mains
            power, and the `bias_db` that the scenario gives it.
        rng: Random numbers of its own, which leave the traffic's undisturbed.
    """

    cells: Sequence[Cell]
    sites_m: Floats
    lattice: Lattice | None
    nominal_power_mw: Floats
    max_power_mw: Floats
    bias_db: Floats
    asleep: Bools
    stations: Stations
    rng: np.random.Generator
    _services: Services = field(repr=False)

    @property
    def band(self) -> Bools:
        """[cell, subchannel] True for those that a cell may ever use, by its tier."""
        return self._services.survey.band

    @property
    def tier(self) -> NDArray[np.str_]:
        """[cell] the name of each one's tier. The layout's own cells come first."""
        return self._services.survey.tier

    @property
    def csg(self) -> Ints:
        """[cell] its closed subscriber group, which the sectors of a site share, or -1 if open."""
        return self._services.survey.csg

    @property
    def slices(self) -> Mapping[str, Shares]:
        """By name, each [cell]'s `dedicated_share`, present `min_share` and `max_share`."""
        return self._services.slices()

    @property
    def coverage_gain(self) -> tuple[Floats, ...]:
        """The operator's survey, with the gains [place, cell] across each cell's coverage."""
        return self._services.survey.coverage_gain

    @property
    def slot(self) -> Slot | None:
        """The downlink's queues as a slot scheduler last saw them, or None in fluid mode."""
        return self._services.slot()

    def sound(self, cell: int) -> Floats:
        """[user, cell, subchannel] the true gains now of the users of `cell`: ideal knowledge."""
        return self._services.sound(cell)
