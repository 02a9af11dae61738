"""The subcommands of `cellward`, one module each."""
