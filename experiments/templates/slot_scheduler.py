"""A slot scheduler to start from. Compare it with a published one:

rrmsim compare lte-mixed --scheduler m-lwdf --scheduler THIS_FILE.py --set duration_s=5
"""

import numpy as np


def deadline_first(slot, boost: float = 20.0):
    """Proportional fair, raised as a queue's oldest packet nears its deadline."""
    # rate_kbps is [row, subchannel], with a row for each flow of each user. Others are [row, 1].
    # Without a budget, delay_budget_ms is infinite, and so `waited` is 0.
    waited = slot.head_delay_ms / slot.delay_budget_ms

    # Each cell gives each subchannel to its row with the highest priority that still has data.
    # At -inf a row gets nothing, not even a retransmission. To set power or MCS too, return
    # rrmsim.schedulers.SlotPlan(priority, power_mw=...): `rrmsim new slot-plan` shows how.
    # Set the keyword with --scheduler 'FILE.py(boost=5)'.
    return slot.rate_kbps / slot.average_kbps * (1 + boost * np.sqrt(waited))
