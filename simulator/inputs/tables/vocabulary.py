"""The one vocabulary of column names, for all readers."""

import re
from collections.abc import Callable

import numpy as np

from ....models.support.arrays import Floats
from .names import Term, Units, normal, squashed, words


def _times(factor: float, names: str) -> dict[str, Callable[[Floats], Floats]]:
    return dict.fromkeys(names.split(), lambda values: values * factor)


def _dbm_from(unit_mw: float) -> Callable[[Floats], Floats]:
    return lambda values: 10 * np.log10(np.maximum(values * unit_mw, 1e-30))


METRES = _times(1, "m metre metres meter meters")
METRES |= _times(1e3, "km") | _times(0.01, "cm") | _times(1e-3, "mm") | _times(0.3048, "ft feet")
DEGREES = _times(1, "deg degree degrees grad dd dms") | _times(180 / np.pi, "rad radians")
SECONDS = _times(1, "s sec secs seconds") | _times(1e-3, "ms msec msecs millis milliseconds")
SECONDS |= _times(1e-6, "us μs usec usecs micros microseconds")
SECONDS |= _times(1e-9, "ns nsec nanos nanoseconds")
SECONDS |= _times(60, "min mins minutes") | _times(3600, "h hr hours")
BYTES = _times(1, "b byte bytes octets") | _times(1 / 8, "bit bits") | _times(1024, "kib")
BYTES |= _times(1e3, "kb kbyte kbytes kilobytes") | _times(125, "kbit kbits kilobits")
BYTES |= _times(1e6, "mb mbyte mbytes megabytes") | _times(125e3, "mbit mbits megabits")
_DB = _times(1, "db")
_DBM = _times(1, "dbm") | {"dbw": lambda dbw: dbw + 30, "mw": _dbm_from(1), "kw": _dbm_from(1e6)}
_DBM |= dict.fromkeys(("w", "watt", "watts"), _dbm_from(1e3))
_DBI = _times(1, "dbi db") | {"dbd": lambda dbd: dbd + 2.15}
_KBPS = _times(1, "kbps kbits") | _times(1e3, "mbps mbits") | _times(1e-3, "bps bits")
_KBPS |= _times(1e6, "gbps gbits")
_SHARE = _times(1, "ratio fraction") | _times(0.01, "pct percent")
_BITS = _times(1, "bits bit bitshz bpshz bshz bitsshz bitsymbol bitssymbol bitspersymbol")
_QUANTITIES: tuple[Units, ...] = (METRES, DEGREES, SECONDS, _DB, _DBM, _DBI, _KBPS, _SHARE, _BITS)
_OTHER_UNITS = "erl erlangs? users [kmg]?hz [kmgt]?b(ytes?)? kmh mps utc wgs84 text [ymdhs]{4,}"

# Places
_OF_A_PLACE = (
    r"pos position coord coordinate loc location site cell antenna user ue vehicle rx point gps "
    r"utm\d{0,2}[ns]? wgs84 etrs89 nad83 decimal dec epsg\d{4,6}"
)
X = Term("x_m", "x easting rechtswert", _OF_A_PLACE, METRES | _times(1, "deg degrees"))
Y = Term("y_m", "y northing hochwert", _OF_A_PLACE, X.units)
LON = Term("lon", "lon longitude lng long längengrad", _OF_A_PLACE + " e", DEGREES)
LAT = Term("lat", "lat latitude breitengrad", _OF_A_PLACE + " n", DEGREES)
POINT = Term("point", "wkt geometry geom thegeom wktgeom")
_EAST, _NORTH = "(?:lon|longitude|lng|long)", "(?:lat|latitude)"
LAT_LON = Term("lat_lon", f"{_NORTH}(?:and)?{_EAST}", _OF_A_PLACE + " coords coordinates geo deg")
LON_LAT = Term("lon_lat", f"{_EAST}(?:and)?{_NORTH}", LAT_LON.qualifiers)
X_Y = Term("x_y", "xyz?m?", _OF_A_PLACE)
PLACE = Term(  # which does not tell the order of its two numbers
    "place",
    "coordinates? coords? position pos location loc gps geopoint(?:2d)?",
    LAT_LON.qualifiers,
)
CRS = Term("crs", "crs epsg srid epsgcode coordinatesystem")
STOREY = Term("storey", "floor storey story etage", "id no number index level")
_OF_A_CELL = "antenna ant cell sector site tx bs"
HEIGHT = Term(
    "height_m",
    "height antennaheight z hgt ht agl höhe antennenhöhe",
    _OF_A_CELL + " agl aboveground mast tower pos",
    METRES,
    hints="height hgt altitude alt",
)


def at_end(term: Term, end: int) -> Term:
    """A coordinate of a line's first or second end, as in x1 or start_x."""
    mark = "(?:1|start|from|begin)" if end == 1 else "(?:2|end|to|stop)"
    names = " ".join(f"{name}{mark}|{mark}{name}" for name in term.names.split())
    return Term(re.sub(r"(_m)?$", rf"{end}\1", term.key, count=1), names, "", term.units)


# Identifiers
_NUMBERED = "(?:id|no|nr|number|index|code)"
NAME = Term("name", "name")
CELL = Term(
    "cell",
    f"cellname cell cellid cell{_NUMBERED} cellidentity sectorname sector sector{_NUMBERED} "
    "lncel(?:name|id)? eci ecgi nci cgi ci cid e?utrancell(?:id|fdd|tdd)?",
    "serving lte nr local",
)
SITE = Term(
    "site",
    f"sitename site site{_NUMBERED} (?:enb|lnbts|enodeb|gnb|gnodeb|nodeb|bts|bs|basestation)"
    f"(?:name|{_NUMBERED})? (?:station|tower|mast)(?:name|{_NUMBERED})",
    "serving",
)
TRANSMITTER = Term(
    "transmitter",
    f"(?:tx|transmitter|ap|accesspoint|beacon)(?:name|{_NUMBERED})? bssid mac(?:address)? pci "
    "physicalcellid",
    "serving",
)
SQUARE = Term("square", "square squareid gridid")
ID = Term("id", "id")
ROW = Term("id", "id index no nr")
MOVER = Term(
    "id",
    f"(?:user|ue|vehicle|veh|car|bus|taxi|pedestrian|device|node|person|track|trip"
    "|trajectory|traj|agent|object|train)"
    f"(?:name|{_NUMBERED})? imsi id name",
)
SCAN = Term("scan", f"scan{_NUMBERED}?")
MCS = Term("mcs", f"i?mcs{_NUMBERED}? mcsidx")
CQI = Term("cqi", f"cqi{_NUMBERED}? cqiidx")

# Of cells
POWER = Term(
    "power_dbm",
    "power txpower transmitpower pwr ptx sendeleistung",
    _OF_A_CELL + " max maximum total nominal transmit transmitter transmission output dl",
    _DBM,
    hints=r"\w*power pwr eirp erp",
    needs_unit=True,
)
AZIMUTH = Term(
    "azimuth_deg",
    "azimuth bearing azimut azim azi az direction orientation dir heading boresight",
    _OF_A_CELL + " angle true main beam",
    DEGREES,
    hints=r"azi\w* bearing direction orientation",
)
_TILT = "(?:down)?tilt"
TILT = Term("tilt_deg", _TILT, _OF_A_CELL + " total angle", DEGREES, hints=r"\w*tilt")
_MECHANICAL = f"(?:mechanical|mech|m){_TILT} {_TILT}(?:mechanical|mech|m)"
_ELECTRICAL = f"(?:electrical|elec|el|e){_TILT} {_TILT}(?:electrical|elec|e) ret"
TILT_PARTS = tuple(Term("tilt_deg", w, _OF_A_CELL, DEGREES) for w in (_MECHANICAL, _ELECTRICAL))
BEAMWIDTH = Term(
    "beamwidth_deg",
    "beamwidth hpbw hbw",
    _OF_A_CELL + " horizontal horiz hor h azimuth az 3db",
    DEGREES,
    hints="beamwidth beam hpbw",
)
ANTENNA_GAIN = Term("gain_dbi", "gain", _OF_A_CELL + " max peak", _DBI, hints="gain")
BAND = Term("band", "band frequency freq carrier [eu]?arfcn nrarfcn", "dl carrier [mg]hz")

# Of users, walls and links
DEMAND = Term(
    "demand_kbps",
    "demand rate bitrate throughput datarate",
    "user dl downlink required target",
    _KBPS,
    hints="demand rate bitrate throughput",
    needs_unit=True,
)
CROWD = Term("count", "count users population weight")
MATERIAL = Term("material", "material", "wall type", hints="material")
LOSS = Term("loss_db", "loss attenuation", "wall penetration", _DB, hints=r"loss atten\w*")
SINR = Term("sinr_db", "sinr snr threshold", "sinr snr threshold min required", _DB)
EFFICIENCY = Term("bits", "efficiency spectralefficiency", "", _BITS)
BITS = Term("bits", "bits bitspersymbol", "", _BITS)
CODE_RATE = Term("code_rate", "cod(?:e|ing)rate", r"target x?1024")
BLER = Term("bler", "bler blockerrorrate", "", _SHARE)
LOAD = Term("load", "load traffic erlangs? users", "offered total network cell site dl active erl")
PACKET_SIZE = Term("size", "bytes length len size", "packet pkt frame ip payload", BYTES)
PACKET_UNITS = Term(  # a size that is called by its unit alone
    "size", " ".join(unit for unit in BYTES if unit != "b"), "packet pkt frame payload per n num of"
)
_LASTING = f"(?:{'|'.join(SECONDS)})?"
GAP = Term(
    "gap",
    "inter(?:arrival|packet|pkt|frame|departure)s? iat ip[gtd] ifg idt delta δt dt "
    f"t?diff(?:erence)? gaps? spacing {_LASTING}(?:since|from)(?:the)?(?:prev|previous|last) "
    f"{_LASTING}(?:to|until|till)(?:the)?next {_LASTING}between interval period duration",
    "times? t frames? packets? pkts? tcp udp arrival displayed captured from since to the prev "
    "previous last next before after gap delay interval",
    SECONDS,
)
PACKET_TIME = Term(
    "time", "time timestamp t ts epoch", "frame packet arrival relative epoch", SECONDS
)
DIRECTION = Term("direction", "direction dir destination dst", "ip address addr")

CLOCK = Term(
    "time",
    "(?:time|timestamp|datetime|date|year|month|week|weekday|day|hour|minute|second|step|slot"
    "|frame|epoch|period|interval|t)s? dow minid (?:is)?(?:weekend|holiday) zeit datum uhrzeit",
    "time of the day week month year start begin end stop local utc gmt cet unix posix iso sim "
    "simulation elapsed period interval step slot bin result collection measurement index id no "
    "number name",
    SECONDS,
)

_THINGS = (
    "building|space|room|user|phone|device|ue|point|sample|record|row|object|f|o|uu|gu|scan|trip"
    "|route|run|session|test|measurement|location|zone|area|region|grid|operator|network|rx|map"
)
_IDENTIFIER = re.compile(
    rf"(?:{_THINGS})(?:{_NUMBERED}|name)|idx|point|sample|record|row|device|user|phone|building"
    "|tag|seq|sequence|campaign|ref(?:erence)?point|comments?|notes?|remarks?|description|status|room|label|operator|mcc|mnc|lac|tac|imsi|imei|ssid|relativeposition|version|level0"
)
_LAST_OF_AN_IDENTIFIER = re.compile("id|idx|index|no|nr|code|uuid|name|label|type|flag")
_LENGTH = re.compile(
    r"(?:distance|dist|length|range|radius|accuracy|altitude|alt|elevation|width|depth)(?:[23]d)?"
    rf"(?:{'|'.join(METRES)})?"
)
_LENGTH_UNIT = re.compile(
    r"(?:[_(\[] ?(?:m|ft)|[\W_](?:km|cm|mm|met(?:re|er)s))[2²]? ?[)\]]?$", re.I
)
_OF_A_TRANSMITTER = re.compile(r"(?:to|from)?(?:ap|tx|bs|cell|site)?(?:\d+(?!d)|$)")
_MEASURE = re.compile(
    "sinr|snr|rsrq|cqi|mcs|rtt|delay|toa|aoa|aod|los|speed|velocity|heading|orientation|direction"
    "|bearing|azimuth|angle|temperature|humidity|battery|frequency|freq|channel|earfcn|band"
    "|throughput|bitrate|ta|hdop|satellites|distance|dist"
)
_SIGNAL = {"rss", "rssi", "rsrp", "rscp", "rxlev", "dbm", "loss", "pathloss", "gain", "signal"}
_SUMMARY = re.compile(
    "best|worst|max|maximum|minimum|mean|avg|average|median|total|sum|strongest|serving|combined"
    "|second|interference"
)
_OF_ANY_CELL = re.compile("path|server|cell|ap|tx|rx|received|power|level|of|all|mw")


def is_unit(text: str) -> bool:
    name = squashed(text)
    known = any(name in units for units in _QUANTITIES)
    return known or bool(re.fullmatch("|".join(_OTHER_UNITS.split()), name))


def is_identifier(title: str) -> bool:
    parts, terms = words(title), (NAME, CELL, SITE, TRANSMITTER, SQUARE, ROW, SCAN)
    return bool(
        _LAST_OF_AN_IDENTIFIER.fullmatch(parts[-1])
        or (parts[0] == "id" and not parts[-1].isdigit())
        or _IDENTIFIER.fullmatch(squashed(title))
        or any(term.match(title) for term in terms)
    )


def is_never_data(title: str) -> bool:
    """An identifier, a label, a time, a place or a length is never a gain or a load."""
    return bool(
        is_identifier(title)
        or any(term.match(title) for term in (CLOCK, X, Y, LON, LAT, CRS, HEIGHT, STOREY))
        or _LENGTH.fullmatch(_OF_A_TRANSMITTER.sub("", squashed(title)))
        or _LENGTH_UNIT.search(title)
        or words(title)[0] in ("dist", "distance", "duration")
        or words(title)[-1] in ("distance", "length", "duration")
    )


def is_signal(title: str) -> bool:
    """As in 'AP1 RSS' or 'west_loss_db'."""
    return not _SIGNAL.isdisjoint(words(title) + normal(title).split("_"))


def is_one_signal(title: str) -> bool:
    """Just the name of a measure of the signal, as 'RSRP (dBm)' is."""
    return re.sub("dbm?$", "", squashed(title)) in _SIGNAL


def is_summary(title: str) -> bool:
    """Of all cells, as 'best_rss_dbm' is, and so no cell's own."""
    parts = [part for part in words(title) if part not in _SIGNAL and not is_unit(part)]
    named = [part for part in parts if not _OF_ANY_CELL.fullmatch(part)]
    return bool(named) and all(map(_SUMMARY.fullmatch, named))


def is_other_measure(title: str) -> bool:
    """What surveys record beside the signal, as in 'SINR2', 'AP1 RTT' or 'Speed (km/h)'."""
    parts = [part for part in words(re.sub(r"[(\[].*", "", title)) if not part.isdigit()]
    while len(parts) > 1 and is_unit(parts[-1]):
        parts.pop()
    alone = _OF_A_TRANSMITTER.sub("", "".join(parts))
    return not is_signal(title) and any(map(_MEASURE.fullmatch, [alone, *parts[-1:]]))
