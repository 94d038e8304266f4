"""EXP/PF, the exponential rule: Shakkottai and Stolyar (2002), Rhee et al. (2003)."""

import numpy as np

from ...models.support.arrays import Floats
from ...models.support.jit import kernel
from ..api.slot import SlotArrays
from ..api.strategy import Formula, parameter
from .terms import has_deadline, mean_in_cell, rate_times, urgency


@kernel
def exp_pf(slot: SlotArrays, late_share: float) -> Floats:
    own = urgency(slot, -np.log(late_share))
    mean = mean_in_cell(own, slot.cell, has_deadline(slot))
    exponent = np.minimum((own - mean) / (1 + np.sqrt(mean)), 500.0)  # A float holds no more.
    return rate_times(slot, np.where(has_deadline(slot), np.exp(exponent), 1.0) / slot.average_kbps)


class ExpPf(Formula):
    """Slots: proportional fair, raised exponentially as a queue falls behind the cell's others."""

    late_share: float = parameter(0.01, "δ: the share of packets that may be late", gt=0, lt=1)
    formula = exp_pf

    @property
    def arguments(self) -> tuple[float]:
        return (float(self.late_share),)
