"""The MCP2515 CAN controller."""

ROWS = (("can_crystal_mhz", "8", ("8", "16"), "As printed on the MCP2515's crystal."),)

ORDER = ()
