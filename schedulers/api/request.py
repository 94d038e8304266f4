"""What an admission policy is asked."""

from dataclasses import dataclass

from ...models.support.arrays import Bools, Floats


@dataclass(frozen=True)
class Group:
    """The vehicle that a user rides."""

    index: int
    connected: int  # riders that hold a connection now
    route_gain: Floats  # [point, cell] at evenly spaced points of its whole route
    allowed: Bools  # [cell] those that may serve its riders


@dataclass(frozen=True)
class Request:
    """Users that ask a cell for service, and are admitted or refused as one.

    Attributes:
        demand_kbps: One number: the rate that each of them wants to receive.
        mean_gain: [cell] from each cell to their place, as a ratio, without fast fading.
        users: How many they are: 1, unless they arrive as a bulk.
        handover: True if they come from another cell. If refused, they are dropped when they have
            moved or their cell sleeps, and stay where they are when a plan only sent them.
        group: The vehicle that they ride, or None. It has an `index`, the number of `connected`
            riders, `route_gain`, which is [point, cell] along its route, and `allowed`, which is
            True for each [cell] that is not closed to them.
    """

    demand_kbps: float
    mean_gain: Floats
    users: int
    handover: bool
    group: Group | None
