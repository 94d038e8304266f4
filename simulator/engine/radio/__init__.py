"""What both air interfaces share: fading, interference, receivers, grants and CQI reports."""
