"""Scenarios of earlier formats, which must repeat their results."""

from typing import Any

FORMAT_VERSION = 2

FORMAT_1 = {
    "traffic": {"window_s": 0.0},
    "channel": {"delay_sets": 1, "indoor_decorrelation": "outdoor"},
    "cqi": {"settling_rounds": 0},
    "strategy": {
        "random": {"jitter": 0.0},
        "nlm": {"jitter": 0.0},
        "im": {"jitter": 0.0},
        "stolyar": {"jitter": 0.0, "margin_db": 1.0, "mcs_from": "limit"},
        "auraa": {"margin_db": 1.0},
        "coraa": {"margin_db": 1.0, "interferer_window_db": 10.0, "tolerance_at": "limit"},
        "power-balance": {"method": "paper"},
        "dra-power": {"method": "paper"},
    },
}
"""What format 1 meant where it was silent, in place of today's defaults and presets."""

FORMAT_1_PRESETS = {
    "dual-stripe": {
        "antenna": {
            "elements": 4,
            "gain_dbi": 8.0,
            "vertical_beamwidth_deg": 65.0,
            "front_to_back_db": 30.0,
            "tilt_deg": 10.0,
        }
    }
}
"""What it meant by these presets, beyond that."""


def merge(base: Any, over: Any) -> Any:
    """Tables merge key by key, and all else is replaced."""
    if not (isinstance(base, dict) and isinstance(over, dict)):
        return over
    return base | {key: merge(base.get(key), value) for key, value in over.items()}


def is_format_1(keys: Any) -> bool:
    version = keys.get("format_version") if isinstance(keys, dict) else None
    return version == 1 and type(version) is int


def migrated(keys: Any) -> Any:
    return merge(FORMAT_1, keys) | {"format_version": FORMAT_VERSION} if is_format_1(keys) else keys
