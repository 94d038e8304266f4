"""How slot schedulers join the loop: their roles, what they see, and what they return."""
