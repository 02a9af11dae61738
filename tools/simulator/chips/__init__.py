"""Register-level chip models. They share no code with the drivers that they test."""
