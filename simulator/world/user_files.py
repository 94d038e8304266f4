"""Reads the files of a scenario's network and users, with an account of what each became."""

from ..inputs.readers import lists
from ..inputs.readers.gain_map import GainMap, read_gain_map
from ..inputs.readers.load_trace import LoadTrace, read_load_trace
from ..inputs.readers.sites import Sites, read_sites
from ..inputs.tables.findings import Findings
from ..scenario.keys.channel import Wall
from ..scenario.keys.traffic import FixedUser
from ..scenario.schema import Scenario
from .layouts import Cells
from .placement import Placer
from .traffic.tracks import Tracks


def network(scenario: Scenario, findings: Findings) -> tuple[Sites | None, GainMap | None]:
    sites, gain_map = None, None
    if listing := scenario.layout.sites:
        sites = read_sites(listing, findings.about("layout.sites", listing.path))
    if file := scenario.channel.gain_map:
        account = findings.about("channel.gain_map", file.path)
        gain_map = read_gain_map(file, account, mapped=bool(sites and sites.points.crs))
    return sites, gain_map


def load(scenario: Scenario, findings: Findings, cells: Cells, main_cells: int) -> LoadTrace | None:
    if not (file := scenario.traffic.load_trace):
        return None
    account = findings.about("traffic.load_trace", file.path)
    users_per_cell = scenario.traffic.users_per_cell * (main_cells / len(cells.names))
    return read_load_trace(file, account, cells.roster, users_per_cell, scenario.duration_s)


def fixed_users(scenario: Scenario, findings: Findings, placer: Placer) -> list[FixedUser]:
    """The scenario's own, and then the file's."""
    users = scenario.traffic.fixed_users
    if not (file := scenario.traffic.users_file):
        return list(users)
    account = findings.about("traffic.users_file", file.path)
    further = lists.read_users(file, account, mapped=bool(placer.frame.plane))
    return users + placer.all(further, f"a fixed user of {account.name}")


def tracks(scenario: Scenario, findings: Findings, placer: Placer) -> Tracks | None:
    if not (file := scenario.mobility.trace):
        return None
    return Tracks(file, findings.about("mobility.trace", file.path), placer, scenario.duration_s)


def walls(scenario: Scenario, findings: Findings, placer: Placer) -> list[Wall]:
    """The scenario's own, and then the file's."""
    if not (file := scenario.channel.floor_plan):
        return scenario.channel.walls
    account = findings.about("channel.floor_plan", file.path)
    further = lists.read_walls(file, account, mapped=bool(placer.frame.plane))
    return scenario.channel.walls + placer.walls(further, f"a wall of {account.name}")
