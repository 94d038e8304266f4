"""A strategy's three roles: scheduling a cell, planning for the network, and admission."""

from collections.abc import Callable, Sequence
from functools import singledispatch
from typing import Any, ClassVar, NamedTuple

from numpy.typing import ArrayLike
from pydantic.fields import FieldInfo

from ...models.support.arrays import Floats, check_shape
from ...models.support.source import is_ours
from ...models.support.validation import key
from .parameters import configure
from .plan import Plan
from .request import Request
from .slot import Slot, SlotArrays, SlotPlan
from .views import Allocation, Cell, Network

parameter = key


class Timer(NamedTuple):
    """Something that a strategy does again and again. Return a list of them from `timers`.

    In a cell, it first fires at a random time within one wait, since cells are not synchronised.
    In a network strategy, it first fires after one whole wait.

    Args:
        action: Is called with the strategy's `Cell` or `Network`. What it returns is applied: an
            allocation in a cell, a `Plan` in the network, or None for no change.
        period_s: The wait between calls.
        up_to_s: If given, each wait is drawn uniformly between `period_s` and this.
    """

    action: Callable[[Any], Any]
    period_s: float
    up_to_s: float | None = None


class Strategy:
    """Annotated class attributes are parameters: validated, listed, settable and sweepable."""

    place: ClassVar[str]
    """Its role: "cell", "network" or "admission"."""
    splits_band: ClassVar[bool] = False
    """If true of a cell scheduler, it inherits no network strategy of which it is true too."""

    _declared: ClassVar[dict[str, FieldInfo]] = {}

    def __init_subclass__(cls) -> None:
        """Leave plain defaults on the class, so that a subclass's own __init__ finds values."""
        cls._declared = {
            name: value for name, value in vars(cls).items() if isinstance(value, FieldInfo)
        }
        for name, field in cls._declared.items():
            setattr(cls, name, field.default)

    def __init__(self, **parameters: Any) -> None:
        """Set `parameters` by name. `rrmsim list` shows each strategy's, with their defaults."""
        configure(self, parameters)


class CellScheduler(Strategy):
    """Shares one cell's subchannels and power among its users. Each cell has its own copy.

    `start` is called once at time 0, before any user arrives. `schedule` is then called:

    - at time 0, and up to `cqi.settling_rounds` times 1 µs later, while the reports settle;
    - every `period_s` (0.1 s by default), from a random time within the first period;
    - whenever the cell's users, mask or budget have changed, before any other method;
    - once more at that instant, if a plan has moved several users and their reports have changed.

    None of this happens under a network strategy with `schedules_cells`.
    """

    place = "cell"
    period_s: float = parameter(0.1, "Time between runs", ge=1e-6, le=1e9)

    @property
    def share_step(self) -> float:
        """1 if users get whole subchannels, and 0 if any share. Planners count needs by it."""
        return 0.0

    def start(self, cell: Any) -> None:  # Any, since a slot scheduler gets the network here.
        """Set up state from the `cell`, a `Cell` that has no users yet and no plan applied."""

    def timers(self) -> Sequence[Timer]:
        """What to call when; by default `schedule` every `period_s`. Asked once, after `start`."""
        return [Timer(self.schedule, self.period_s)]

    def schedule(self, cell: Cell) -> Allocation | None:
        """The new allocation, from `cell.allocate`, or None to keep the present one.

        The `cell` may be empty, and its rows may have changed places since the last call.
        """
        raise NotImplementedError(f"{type(self).__name__} must define schedule(self, cell)")

    def receive(self, cell: Cell, sender: int, message: Any) -> Allocation | None:
        """Take a `message` that the cell with the index `sender` sent with `Cell.send`.

        `cell` is the receiver's own view. Return a new allocation, or None to keep the present one.
        """
        return None


@singledispatch
def fast_path(scheduler: CellScheduler, action: Callable[[Cell], Any]) -> Callable[[Cell], Any]:
    """What the engine calls for a timer's action.

    A built-in scheduler may register a cheaper one that leaves the same grants in force.
    """
    return action


class SlotScheduler(CellScheduler):
    """Decides each slot, with `mode = "slots"`. Each direction of each slice has its own copy.

    `start` is called once at time 0, before any user arrives. `priorities` is then called once in
    every slot of its direction in which it has any flow, after all other events of that instant.
    `schedule`, `timers`, `receive` and `period_s` serve only a class that is a cell scheduler too.

    The parameter `window_s` (1 s by default) is the time over which `Slot.average_kbps` is taken.
    """

    cycle_slots: ClassVar[int] = 1
    """If its pattern of muting or power has so many slots, users report on each of them apart."""
    window_s: float = parameter(1.0, "Time over which throughput is averaged", gt=0, le=1e9)

    def start(self, network: Any) -> None:
        """Set up state from the `network`, a `Network`, before any user arrives."""

    def priorities(self, slot: Slot) -> ArrayLike | SlotPlan:
        """For the rows of the `slot`, an array shaped [row, subchannel] or [row, 1], or a plan.

        Each cell gives each subchannel to its row with the highest that still has data. Of equals
        the one with the lowest average wins. At -inf a row gets nothing, not even a
        retransmission. NaN is an error.
        """
        raise NotImplementedError(f"{type(self).__name__} must define priorities(self, slot)")


class Formula(SlotScheduler):
    """One whose priorities are a kernel, so that the engine's loop need not come back to Python."""

    formula: ClassVar[Callable[..., Floats]]
    """Of the slot and of `arguments`. It gives [user, subchannel]."""

    @property
    def arguments(self) -> tuple[Any, ...]:
        return ()

    @property
    def is_built_in(self) -> bool:
        """False if a subclass has put priorities or a formula of its own in the place of ours."""
        kind = type(self)
        return kind.priorities is Formula.priorities and is_ours(kind.formula)

    def priorities(self, slot: Slot) -> ArrayLike:
        check_shape("rate_kbps", slot.rate_kbps, (len(slot.cell), slot.rate_kbps.shape[-1]))
        for name, column in zip(slot._fields[1:-4], slot[1:-4], strict=True):
            check_shape(name, column, (len(slot.rate_kbps), 1))
        check_shape("number", slot.number, (1, 1))
        check_shape("turn", turn := slot.number if slot.turn is None else slot.turn, (1, 1))
        if (slot.cell < 0).any():
            raise ValueError("a cell's index cannot be negative")
        return type(self).formula(SlotArrays(*slot)._replace(turn=turn), *self.arguments)


def decides_by_slot(scheduler: object) -> bool:
    """Some classes can do both. Then the method that the most derived one defines counts."""
    for base in type(scheduler).__mro__:
        if vars(base).keys() & {"priorities", "formula"}:
            return True
        if vars(base).keys() & {"schedule", "shares"}:
            return False
    return False


class NetworkStrategy(Strategy):
    """Hands masks and power budgets to the cells. One copy serves the whole network.

    `start` is called once at time 0, before any user arrives. `plan` is first called after one
    `period_s` (1 s by default), and every `period_s` from then on. Strategies that are due together
    act in their scheme's order.

    With the class attribute `schedules_cells = True`, cell schedulers rest, and `plan` is also
    called whenever a cell's users, mask or budget have changed. It must then give `allocations`.
    """

    place = "network"
    schedules_cells: ClassVar[bool] = False
    """If true, cell schedulers rest, and `plan` also runs whenever a cell's users change."""
    period_s: float = parameter(1.0, "Time between plans", ge=1e-6, le=1e9)

    def start(self, network: Network) -> Plan | None:
        """Set up state from the `network`, and give the plan that the run starts with, or None."""
        return None

    def timers(self) -> Sequence[Timer]:
        """What to call when; by default `plan` every `period_s`. Asked once, after `start`."""
        return [Timer(self.plan, self.period_s)]

    def plan(self, network: Network) -> Plan | None:
        """New orders for the `network`, or None to leave everything as it is."""
        raise NotImplementedError(f"{type(self).__name__} must define plan(self, network)")


class AdmissionPolicy(Strategy):
    """Accepts or refuses connections. One copy serves all cells.

    `start` is called once at time 0. `admit` has no timer: it is called for each arrival, from the
    first users at time 0 on, and for each handover. It is not asked where the engine refuses
    already, because the cell is off or because of `handover.reserve`.
    """

    place = "admission"

    def start(self, network: Network) -> None:
        """Set up state from the `network`, before any user arrives."""

    def admit(self, cell: Cell, request: Request) -> bool:
        """True to accept the `request`. Its users are not yet among those of the `cell`."""
        raise NotImplementedError(f"{type(self).__name__} must define admit(self, cell, request)")


def role_of(strategy: Strategy | type[Strategy]) -> str:
    """`place` is the public name of that attribute."""
    return strategy.place
