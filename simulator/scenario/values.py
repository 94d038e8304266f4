"""Kinds of value that several sections share."""

from typing import Annotated

from pydantic import Field

Amount = Annotated[float, Field(ge=0, le=1e9)]
Pair = Annotated[list[Annotated[float, Field(ge=-1e8, le=1e8)]], Field(min_length=2, max_length=2)]
