"""Results from López-Pérez et al. (2014). They are for comparison, and no simulation reads them."""

LOADS = (4, 6, 8)
SCHEMES = {
    "random": "Random",
    "nlm": "NLM",
    "im": "IM",
    "stolyar": "Stolyar",
    "auraa": "auRAA",
    "coraa": "coRAA",
}
MEASURES = ("outage_pct", "mean_users", "throughput_mbps")

# The paper swaps the outage percentages of auRAA and coRAA at 6 users. Here they fit its counts.
TABLE_III = {
    "random": {4: (15.09, 31.13, 7.65), 6: (20.06, 43.65, 10.73), 8: (19.87, 58.36, 14.40)},
    "nlm": {4: (8.62, 33.11, 8.24), 6: (16.22, 45.15, 11.18), 8: (19.77, 58.59, 14.48)},
    "im": {4: (2.59, 35.20, 8.77), 6: (7.82, 49.64, 12.35), 8: (15.52, 60.47, 14.98)},
    "stolyar": {4: (5.39, 34.44, 8.56), 6: (6.69, 49.92, 12.33), 8: (8.18, 65.93, 16.23)},
    "auraa": {4: (0.86, 35.75, 8.83), 6: (2.13, 52.71, 12.87), 8: (3.19, 69.63, 16.78)},
    "coraa": {4: (0.22, 35.87, 8.91), 6: (1.99, 52.79, 13.02), 8: (1.70, 71.00, 17.45)},
}

# Section X-F
HII_PER_S = {4: 9.32, 6: 14.07, 8: 18.91}
HII_KBPS = {4: 0.28, 6: 0.42, 8: 0.57}

# Section X-B, on a 2.2 GHz Opteron 275
SOLVE_MS = {"ilp": 23_400.0, "search": 390.0, "spap": 0.20}

# Section X-D gives this as an upper bound.
SETTLING_S = 0.2
