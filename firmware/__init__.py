"""Boot, the asyncio tasks, the watchdog and storage: joins a board to the logic."""
