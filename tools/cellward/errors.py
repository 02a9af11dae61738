"""The one exception that reaches a user."""


class UserError(Exception):
    """A command cannot do its job. The message names the cause and, if it can, the cure."""
