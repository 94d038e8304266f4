from datetime import datetime, timedelta

import pytest

START = datetime(2022, 3, 15, 23, 59, 50)


def seconds(deploy, header, stamps):
    rows = (f"{stamp};{5 * n};1" for n, stamp in enumerate(stamps))
    found = deploy("mobility.trace", "\n".join([f"{header};x;y", *rows]), also={"duration_s": 1e5})
    return found.tracks.paths[0][:, 0].tolist()


@pytest.mark.parametrize(
    "form",
    [
        "%Y.%m.%d_%H.%M.%S",
        "%Y-%m-%d %H-%M-%S",
        "%Y-%m-%dT%H-%M-%SZ",
        "%Y-%m-%d-%H-%M-%S",
        "%Y_%m_%d_%H_%M_%S",
        "%Y:%m:%d %H:%M:%S",
        "%Y%m%d_%H%M%S",
        "%Y%m%d-%H%M%S",
        "%Y%m%d%H%M%S",
        "%Y%m%d%H%M%S000",
        "%Y%m%d%H%M%S.0",
        "%d.%m.%Y %H.%M.%S",
        "%d-%m-%y_%H:%M:%S",
        "%m/%d/%Y %I.%M.%S %p",
        "%Y-%m-%d %H:%M:%S:000",
        "%Y-%m-%d;%H.%M.%S",
        "%Y%m%d;%H%M%S",
    ],
)
def test_a_loggers_timestamps_are_read(deploy, form):
    stamps = [f"{START + timedelta(seconds=s):{form}}" for s in (0, 5, 20, 85)]
    assert seconds(deploy, "Date;Time" if ";" in form else "Timestamp", stamps) == [0, 5, 20, 85]


@pytest.mark.parametrize(
    ("header", "stamps", "last_s"),
    [
        ("time", ["10.05.01", "10.05.02"], 1),
        ("time", ["10.05.21", "11.05.21"], 86_400),
        ("time", ["2022.03.15_10.20.00.250", "2022.03.15_10.20.01.000"], 0.75),
        ("time", ["2022031523", "2022031600"], 3600),
        ("time", ["2022-03-15T23:00:00Z", "2022-03-15T24:00:00.000Z"], 3600),
        ("time", ["2022-03-15 23:00+01:00", "2022-03-15 24:00+01:00"], 3600),
        ("time", ["15.03.2022 23.00", "15.03.2022 24.00"], 3600),
        ("time", ["2022-11-06 01:00-04:00", "2022-11-06 01:00-05:00"], 3600),
        ("time", ["22:00-23:00", "23:00 - 24:00"], 3600),
        ("date;time", ["2022-03-15;2300", "2022-03-15;2400"], 3600),
        ("date;time", ["20220315;92055", "20220315;92100"], 5),
        ("date;time", ["2022-03-15;845", "2022-03-15;900"], 900),
        ("date;time", ["15.03.2022;10.45", "15.03.2022;11.00"], 900),
        ("date;time", ["2022-03-15;23.30", "2022-03-15;24.00"], 1800),
        ("date;time", ["2022-03-15;10.50", "2022-03-15;11.00"], 1800),
        ("DATE_ID;HOUR_ID", ["2022-03-15;23", "2022-03-16;0"], 3600),
        ("DATE_ID;HOUR_ID;MIN_ID", ["2022-03-15;23;45", "2022-03-16;0;0"], 900),
    ],
)
def test_clocks_are_told_from_dates_and_a_day_may_end_at_24(deploy, header, stamps, last_s):
    assert seconds(deploy, header, stamps) == [0, last_s]
