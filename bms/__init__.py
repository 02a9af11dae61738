"""Battery logic. Time and readings arrive as arguments; nothing here touches hardware."""

VERSION = "0.1.0"
