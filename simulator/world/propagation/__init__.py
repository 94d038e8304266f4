"""From a scenario's channel to the slow gain between its cells and any place."""
