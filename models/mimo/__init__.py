"""Precoders and receivers for many antennas."""
