"""The PC side of Cellward: the `cellward` command and what it needs."""

from cellward import tree

tree.expose()
