"""Battery logic. Time and readings arrive as arguments; nothing here touches hardware."""
