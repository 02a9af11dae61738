"""The energy of a route, and the pack that it needs."""
