"""From a scenario's link keys and files to the curves of each modulation and coding scheme."""

import numpy as np

from ...models import link
from ..inputs.findings import Findings
from ..inputs.mcs import mcs_table
from ..scenario.link import Mcs
from ..scenario.schema import Scenario


def make_link(scenario: Scenario, findings: Findings) -> link.Link:
    curves, radio = scenario.link, scenario.radio
    built_in = [Mcs(sinr_db=db, bits=bits) for db, bits in link.MCS_TABLES[curves.table]]
    table = mcs_table(curves, built_in, findings)
    waterfall = link.waterfall_bler(curves.bler_at_threshold, curves.waterfall_db)
    return link.make_link(
        np.array([mcs.sinr_db for mcs in table]),
        np.array([mcs.bits for mcs in table]) * radio.kbaud,
        np.array([link.tabulated_bler(m.sinr_db, m.bler) if m.bler else waterfall for m in table]),
        radio.subchannel_khz if curves.model == "shannon" else 0.0,
    )
