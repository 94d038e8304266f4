import numpy as np

from ...models.arrays import Floats
from ..scenario.flows import Flow


def read_packet_trace(flow: Flow) -> tuple[Floats, Floats]:
    time_s, size = np.loadtxt(str(flow.path), delimiter=",", skiprows=1).T
    return time_s - time_s[0], size
