"""What users do: they arrive, connect, move, hand over and leave."""
