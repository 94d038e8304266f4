"""One module a study. Each has `conduct(quick, workers)`, which returns a `Study`."""

STUDIES = {
    "femto": "Power minimisation in enterprise femtocells (López-Pérez et al. 2014)",
    "dra": "Dynamic resource assignment with minimum outage (Hasselbach et al. 2008)",
    "hotspot-power": "Transmit power allocation for hotspots (Hasselbach et al. 2009)",
}
