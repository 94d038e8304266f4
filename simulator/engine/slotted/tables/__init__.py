"""What slots keep: flows and their queues, users' contexts, slices, and the resource grid."""
