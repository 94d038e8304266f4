"""Where some cells' antennas stand and point."""

from typing import NamedTuple

import numpy as np

from ....models.channel import tr38901
from ....models.geometry.ground import Area
from ....models.support.arrays import Floats, Ints
from ...scenario.keys.layout import Antenna
from ..layouts import Cells


class Masts(NamedTuple):
    """Arrays are by cell unless marked."""

    area: Area
    sites: Ints  # [site] its number among those of the whole tier
    site: Ints  # which of these
    height_m: Floats
    azimuth_deg: Floats  # NaN for an omnidirectional antenna
    tilt_deg: Floats
    omni_gain_db: Floats  # the gain of such an antenna
    element: tr38901.Element

    def only(self, cells: Ints) -> "Masts":
        own, element = (column[cells] for column in self[3:-1]), self.element
        gain_dbi, beamwidth_deg = (np.take(column, cells) for column in element[:2])
        return Masts._make(
            [
                self.area.with_sites(self.area.sites_m[cells]),
                *np.unique(self.sites[self.site[cells]], return_inverse=True),
                *own,
                element._replace(gain_dbi=gain_dbi, beamwidth_deg=beamwidth_deg),
            ]
        )


def make_masts(cells: Cells, antenna: Antenna, all_round_dbi: float) -> Masts:
    """A file gives the gain of the whole antenna."""
    site, element_dbi = cells.site, cells.own("gain_dbi", np.nan) - 10 * np.log10(antenna.elements)
    return Masts(
        area=cells.area,
        sites=np.arange(site.max() + 1),
        site=site,
        height_m=cells.height_m,
        azimuth_deg=cells.azimuth_deg,
        tilt_deg=cells.own("tilt_deg", antenna.tilt_deg),
        omni_gain_db=np.isnan(cells.azimuth_deg) * cells.own("gain_dbi", all_round_dbi),
        element=tr38901.Element(
            np.nan_to_num(element_dbi, nan=antenna.gain_dbi),
            cells.own("beamwidth_deg", antenna.beamwidth_deg).clip(1),
            antenna.vertical_beamwidth_deg or np.inf,
            antenna.front_to_back_db,
        ),
    )
