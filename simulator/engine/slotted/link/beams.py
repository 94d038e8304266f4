"""The beams of a subchannel whose users are chosen, and the SINR that the cell expects of them."""

from .....models.link.effective_sinr import reported_sinr
from .....models.mimo.precoding import zero_force
from .....models.support.jit import inline_kernel, unsigned
from ..mimo.channel import samples_of
from ..tables.mimo import Mimo, rank_share
from ..tables.state import Slotted


@inline_kernel
def sinr_alone(s: Slotted, mimo: Mimo, context: int, k: int, depth: int) -> float:
    """A layer's by its user's reports, at its share of the power but without the other users."""
    ctx, cycle = s.contexts.state[context], s.cycle
    user, phase = ctx["user"], unsigned(s.number[0, 0] % len(cycle.gain))
    signal_mw = s.grid.sent_mw[ctx["cell"], k] * cycle.gain[phase, user, k] * ctx["rank"] / depth
    rest_mw = cycle.interference_mw[phase, user, k] + s.rules.noise_mw
    return float(signal_mw / rest_mw * rank_share(mimo, user, phase, ctx["rank"], k))


@inline_kernel
def precode(s: Slotted, mimo: Mimo | None, cell: int, k: int) -> None:
    """From the newest reports that have arrived. One user's beams are orthogonal as they are."""
    if mimo is None:
        return
    scratch, shared = mimo.hearing.scratch, mimo.users[cell, k] > 1
    layers, reported = mimo.layers[cell, k, : mimo.depth[cell, k]], mimo.hearing.spatial.beams
    if not len(layers):
        return
    for index in range(unsigned(len(layers))):
        scratch.alone[index] = sinr_alone(s, mimo, layers[index]["context"], k, len(layers))
    for n in samples_of(mimo.hearing, k):
        beams, sinr = mimo.beams[cell, n, : len(layers)], mimo.sinr[cell, n]
        wanted = scratch.wanted[: len(layers)] if shared else beams
        for index in range(unsigned(len(layers))):
            beam = reported[layers[index]["user"], mimo.report[0], n, layers[index]["beam"]]
            for port in range(unsigned(len(beam))):
                wanted[index, port] = beam[port]
            sinr[index] = scratch.alone[index]
        if shared:
            zero_force(wanted, scratch.alone, scratch.inverse, beams, scratch.gains)
            _expect_leaks(mimo, cell, k, n)
    if s.number[0, 0] >= s.rules.counted_from:
        s.counters[0]["subchannels"] += 1
        s.counters[0]["layers"] += len(layers)


@inline_kernel
def _expect_leaks(mimo: Mimo, cell: int, k: int, n: int) -> None:
    layers, scratch = mimo.layers[cell, k, : mimo.depth[cell, k]], mimo.hearing.scratch
    for i in range(unsigned(len(layers))):
        leaked = 0.0
        for j in range(unsigned(len(layers))):
            leaked += scratch.gains[i, j] * (layers[i]["context"] != layers[j]["context"])
        mimo.sinr[cell, n, i] = (
            scratch.alone[i] * scratch.gains[i, i] / (1 + scratch.alone[i] * leaked)
        )


@inline_kernel
def expected_sinr(s: Slotted, mimo: Mimo, cell: int, k: int, first: int, rank: int) -> float:
    """The effective one of a user's layers on a subchannel, after `precode`."""
    count = gather_layers(s, mimo, cell, k, first, rank, 1 / rank, unsigned(0))
    return reported_sinr(s.curves, s.scratch[0, :count], s.scratch[1, :count])


@inline_kernel
def gather_layers(
    s: Slotted, mimo: Mimo, cell: int, k: int, first: int, rank: int, weight: float, count: int
) -> int:
    """Add their samples and weights to the `count` that the scratch has. Gives the new count."""
    for layer in range(unsigned(first), unsigned(first + rank)):
        for sample, n in enumerate(samples_of(mimo.hearing, k)):
            s.scratch[0, count] = mimo.sinr[cell, n, layer]
            s.scratch[1, count] = weight * mimo.hearing.shares[k, sample]
            count += unsigned(1)
    return count
