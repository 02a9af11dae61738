"""Draws scenarios from seeds, has workers judge them, and shrinks those that break a rule."""

from campaign.brief import plan

__all__ = ["plan"]
