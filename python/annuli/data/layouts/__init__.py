"""The shapes in which people and agencies keep length frequencies."""
