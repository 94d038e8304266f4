"""Kinds of value that several sections share."""

from typing import Annotated, Any

from pydantic import Field, model_validator

from ...models.geometry.projections import WGS84, parse_degrees
from ...models.support.validation import Keys, key

Amount = Annotated[float, Field(ge=0, le=1e9)]
Pair = Annotated[list[Annotated[float, Field(ge=-1e8, le=1e8)]], Field(min_length=2, max_length=2)]

POINT_KEYS = (("x_m", "y_m"), ("x1_m", "y1_m"), ("x2_m", "y2_m"))
LIST_KEYS = ("path_m", "points_m")


class Placed(Keys):
    """A table with places, in POINT_KEYS or LIST_KEYS. A deployment turns them into metres."""

    crs: str | None = key(
        None, "The system of its places, east first, such as 'EPSG:4326' for degrees"
    )

    @model_validator(mode="before")
    @classmethod
    def _with_decimal_degrees(cls, keys: Any) -> Any:
        if not isinstance(keys, dict):
            return keys
        found: dict[str, Any] = {}
        for x, y in POINT_KEYS:
            if point := _in_degrees([keys.get(x), keys.get(y)]):
                found[x], found[y] = point
        for name in LIST_KEYS:
            if isinstance(points := keys.get(name), list) and any(map(_in_degrees, points)):
                found[name] = [_in_degrees(point) or point for point in points]
        return keys | found | {"crs": keys.get("crs") or WGS84} if found else keys


def _in_degrees(point: Any) -> list[float] | None:
    """From two texts such as 6°07'48"E, in the order that their letters give."""
    if not (isinstance(point, list) and [type(part) for part in point] == [str, str]):
        return None
    first, second = map(parse_degrees, point)
    if not (first and second):
        return None
    if first.axis and first.axis == second.axis:
        raise ValueError(f"{point} needs one longitude and one latitude")
    swapped = first.axis == "lat" or second.axis == "lon"
    return [second.degrees, first.degrees] if swapped else [first.degrees, second.degrees]
