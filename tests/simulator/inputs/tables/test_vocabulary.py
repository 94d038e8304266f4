import pytest

from rrmsim.simulator.inputs.tables import vocabulary as known


@pytest.mark.parametrize(
    ("term", "titles"),
    [
        (known.CELL, "CellID|cell id|CELL_ID|Cell-Name|Serving Cell|ECI"),
        (known.SITE, "Site|SiteID|eNodeB ID|gNB"),
        (known.AZIMUTH, "AntennaAzimuth|Azimuth (°)|direction|Orientation|AZ_DEG"),
        (known.HEIGHT, "AntennaHeight|Height AGL (m)|ant_ht_ft|Height in m|z"),
        (known.POWER, "MaxTxPower|tx_pwr|Tx Power [W]|power_dBm"),
        (known.LAT, "Lat|LATITUDE|Site Latitude (WGS84)|lat_dd"),
        (known.CLOCK, "Time|Start Time|minute of day|time_ms|TimeInterval|isWeekend"),
    ],
    ids=lambda value: getattr(value, "key", ""),
)
def test_a_name_is_known_in_any_case_and_punctuation(term, titles):
    spellings = (str, str.upper, str.lower, lambda title: title.replace(" ", "_"))
    assert [t for t in titles.split("|") for spell in spellings if not term.match(spell(t))] == []


def test_a_name_that_contains_a_known_word_is_not_that_word():
    places = "Times Square|Second Street|Day Centre|Long Beach|Madrid|MADRID|Range Road|Block M"
    places += "|Cell 4|AP1|Site B|Mayday|Hourglass|Floor Mill|west_loss_db|Index Park"
    assert list(filter(known.is_never_data, places.split("|"))) == []
    assert not known.HEIGHT.match("Building height") and not known.POWER.match("Power supply")


def test_identifiers_labels_times_and_lengths_are_never_data():
    titles = "BuildingID|SPACEID|phone_id|Route No|Timestamp|Floor|Distance (m)|dist_AP1|Altitude"
    titles += "|AP2 RTT(mm)|area_km2|length|Latitude|Comment"
    assert [title for title in titles.split("|") if not known.is_never_data(title)] == []
