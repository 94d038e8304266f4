"""One module a study. Each has `conduct(quick, workers)`, which returns a `Study`."""

STUDIES = {
    "femto": "Power minimisation in enterprise femtocells (López-Pérez et al. 2014)",
}
