"""The line console.

A command is a generator that takes the session and the line's words. It yields its reply
line by line, or None while it waits, and raises ValueError to answer `error:`.
"""
