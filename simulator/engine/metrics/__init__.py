"""What a run measures: totals, windows of service, connections and probes."""
