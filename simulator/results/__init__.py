"""What a run gives: traces, the summary, and the folders that hold them."""
