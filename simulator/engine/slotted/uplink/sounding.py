"""What a cell measures of its users' sounding signals, and of the interference since the last."""

from .....models.link.effective_sinr import reported_sinr
from .....models.support.arrays import Floats, Ints
from .....models.support.jit import inline_kernel, lean_kernel, unsigned
from ..tables.state import Slotted
from ..tables.uplink import Uplink
from .power_control import reported_at_mw
from .reception import fade_towards, own_fading


@lean_kernel
def sound(s: Slotted, measured: Floats, users: Ints, now_us: int) -> None:
    """Fill `measured[gain or interference, phase, user, subchannel]`."""
    for user in users:
        _sound(s, s.uplink, measured, unsigned(user), now_us)


@inline_kernel
def _sound(s: Slotted, uplink: Uplink | None, measured: Floats, user: int, now_us: int) -> None:
    """The receiver is taken to leave the share of the interference that it has lately left.

    The gain is the flat one that would give the same effective SINR.
    """
    if uplink is None:
        return
    own, links, shares = uplink.receivers, s.links, s.links.samples.shares
    sender, sinr = s.contexts.state[s.users.state[user]["context"]], s.scratch[0, : shares.shape[1]]
    if not sender["flows"]:
        return
    subchannels, samples = unsigned(len(shares)), unsigned(len(sinr))
    fade_towards(own, links, user, own.scratch.silence, unsigned(0), subchannels, now_us)
    left = sender["left_mw"] / sender["heard_mw"] if sender["heard_mw"] > 1e-100 else 1.0
    power_mw = reported_at_mw(uplink, sender["controlled_mw"], 1.0)
    signal_mw = power_mw * links.mean_gain[user, links.serving[user]]
    for phase in range(unsigned(measured.shape[1])):
        for k in range(subchannels):
            heard_mw = left * s.cycle.sent_mw[phase, sender["cell"], k]
            rest_mw = heard_mw + s.rules.noise_mw
            for sample in range(samples):
                sinr[sample] = (
                    signal_mw * own_fading(own, links, user, k * samples + sample) / rest_mw
                )
            measured[0, phase, user, k] = (
                reported_sinr(s.curves, sinr, shares[k]) * rest_mw / power_mw
            )
            measured[1, phase, user, k] = heard_mw
