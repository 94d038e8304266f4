"""The air interface of shares and expected rates, which are constant between events."""
