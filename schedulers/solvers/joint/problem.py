"""Joint cell, channel and power allocation: problem (5) of Fallgren, Fodor and Forsgren."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ....models.support.arrays import Floats, Ints
from ....models.support.errors import InputError, unknown
from ..checks import positive_array
from . import search, steps
from .steps import NOBODY, Found

_POWER_METHODS = {"pae": steps.PAE, "pao": steps.PAO, "wmmse": steps.WMMSE}
PUBLISHED_METHODS = tuple(f"{a}-{b}" for a in ("lag", "laa", "lpga") for b in ("pae", "pao"))
JOINT_METHODS = ("best", *PUBLISHED_METHODS, "lag-wmmse", "laa-wmmse")

_MAX_WORK = 1e11  # starts × gains, about half an hour
_STARTS_AT_A_TIME = 1_000_000


@dataclass(frozen=True)
class JointSolution:
    cell: Ints  # [user] or -1, if all cells with room bar it
    user: Ints  # [cell, channel] or -1
    power_mw: Floats  # [cell, channel]
    user_bps: Floats  # [user]

    @property
    def throughput_bps(self) -> float:
        return float(self.user_bps.sum())


class JointProblem:
    """`gain[cell, user, channel]`. The defaults are Table 2 of the paper.

    Where `barred[cell, user]` is True, that cell interferes with the user but may not serve it.
    """

    def __init__(
        self,
        gain: ArrayLike,
        mean_gain: ArrayLike | None = None,
        noise_mw: float = 10**-10.3,
        max_power_mw: float = 1e4,
        bandwidth_hz: float | None = None,
        barred: ArrayLike = False,
    ) -> None:
        given = positive_array("gain", gain, or_zero=True, cells=None, users=None, channels=None)
        cells, users, self._channels = given.shape
        if not given.size:
            raise InputError("gain needs at least one cell, user and channel")
        if users > cells * self._channels:
            raise InputError(
                f"{users} users are more than {cells} cells × {self._channels} channels, "
                "which is the most that the problem allows"
            )
        mean_gain = given.mean(axis=2) if mean_gain is None else mean_gain
        self._mean = positive_array("mean_gain", mean_gain, or_zero=True, cells=cells, users=users)
        self._barred = np.full((cells, users), barred, bool)
        self._max_mw = float(positive_array("max_power_mw", max_power_mw))
        self._gain = given * self._max_mw / float(positive_array("noise_mw", noise_mw))
        if self._gain.max() > 1e50:
            raise InputError("gain × max_power_mw / noise_mw is over 1e50; check their units")
        bandwidth_hz = 2e5 * self._channels if bandwidth_hz is None else bandwidth_hz
        self._bps_per_nat = float(positive_array("bandwidth_hz", bandwidth_hz))
        self._bps_per_nat /= self._channels * math.log(2)

    def solve(self, method: str = "best", trials: int = 1000) -> JointSolution:
        """`trials` is the length of the search in 'best'."""
        if method not in JOINT_METHODS:
            raise InputError(unknown("method", method, JOINT_METHODS))
        _, served, power = self._best(trials) if method == "best" else self._published(method)
        served = np.where(power > 0, served, NOBODY)
        cell, k = np.nonzero(served != NOBODY)
        link, user = np.full(self._mean.shape[1], NOBODY), served[cell, k]
        link[user] = cell
        heard = self._gain[:, user, k] * power[:, k]
        own = np.arange(len(power))[:, None] == cell
        nats = np.log1p((heard * own).sum(axis=0) / (1 + (heard * ~own).sum(axis=0)))
        return JointSolution(
            steps.lag(self._mean, self._channels, link, self._barred),
            served,
            power * self._max_mw,
            self._bps_per_nat * np.bincount(user, nats, len(link)),
        )

    def upper_bound_bps(self) -> float:
        return self._bps_per_nat * search.upper_bound(self._gain)

    def _best(self, trials: int) -> Found:
        kicks = max(3, self._gain[:, 0].size // 60)
        draws = np.random.default_rng(0).random((trials, 2 + kicks))
        return search.improve(self._gain, self._barred, self._published("lag-pao"), draws)

    def _published(self, method: str) -> Found:
        cells, users, channels = self._gain.shape
        links, power = method.split("-")
        link = np.full(users, NOBODY)
        if links == "lag":
            greedy = steps.lag(self._mean, channels, link, self._barred)
            return steps.search_links(self._gain, greedy[None], 1, _POWER_METHODS[power])
        subsets = 2**channels if links == "lpga" else 1
        starts = count_links(cells, users, channels) * subsets**cells
        if starts * self._gain.size * (1 if power == "pae" else 20) > _MAX_WORK:
            digits = math.log10(starts)
            raise InputError(
                f"method '{method}' would try {10 ** (digits % 1):.1f}e{int(digits)} starts, "
                "which could take hours or far longer; use 'best'"
            )
        batch, found = max(_STARTS_AT_A_TIME // subsets**cells, 1), []
        while True:
            some = steps.next_links(link, cells, channels, batch)
            some[self._barred[some, np.arange(users)]] = NOBODY
            found.append(steps.search_links(self._gain, some, subsets, _POWER_METHODS[power]))
            if len(some) < batch:
                return max(found, key=lambda each: each[0])


def count_links(cells: int, users: int, channels: int) -> int:
    """The ways to put users in cells with at most `channels` in each."""
    ways = [1] + [0] * users  # by the number of users placed
    for _ in range(cells):
        ways = [
            sum(
                math.comb(placed, here) * ways[placed - here]
                for here in range(min(channels, placed) + 1)
            )
            for placed in range(users + 1)
        ]
    return ways[users]
