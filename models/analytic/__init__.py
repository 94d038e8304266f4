"""The papers' closed forms."""
