"""The log rule: Sadiq, Baek and de Veciana (2011), with the average throughput for its 1 / b."""

import numpy as np

from ...models.support.arrays import Floats
from ...models.support.jit import kernel
from ..api.slot import SlotArrays
from ..api.strategy import Formula, parameter
from .terms import has_deadline, rate_times, urgency


@kernel
def log_rule(slot: SlotArrays, a: float, c: float) -> Floats:
    delay = np.where(has_deadline(slot), np.log(c + urgency(slot, a)), 1.0)
    return rate_times(slot, delay / slot.average_kbps)


class LogRule(Formula):
    """Slots: proportional fair, times the logarithm of how long a queue's head has waited."""

    a: float = parameter(5.0, "The factor on the share of the budget that has passed", gt=0, le=1e6)
    c: float = parameter(1.1, "Added within the logarithm", ge=1, le=1e6)
    formula = log_rule

    @property
    def arguments(self) -> tuple[float, float]:
        return float(self.a), float(self.c)
