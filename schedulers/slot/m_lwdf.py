"""Modified largest weighted delay first: Andrews et al. (2001)."""

import numpy as np

from ...models.support.arrays import Floats
from ...models.support.jit import kernel
from ..api.slot import SlotArrays
from ..api.strategy import Formula, parameter
from .terms import has_deadline, rate_times, urgency


@kernel
def m_lwdf(slot: SlotArrays, late_share: float) -> Floats:
    delay = np.where(has_deadline(slot), urgency(slot, -np.log(late_share)), 1.0)
    return rate_times(slot, delay / slot.average_kbps)


class MLwdf(Formula):
    """Slots: proportional fair, times the share of its budget that a queue's head has waited."""

    late_share: float = parameter(0.01, "δ: the share of packets that may be late", gt=0, lt=1)
    formula = m_lwdf

    @property
    def arguments(self) -> tuple[float]:
        return (float(self.late_share),)
