"""The console's commands, as `help` lists them: (usage, what it does)."""

ROWS = (
    ("status", "the state of the pack"),
    ("cells", "cell voltages in mV; * marks a bleeding cell"),
    ("temperatures", "each probe in degC"),
    ("faults", "active faults and warnings, with advice"),
    ("info", "board, version and lifetime counters"),
    ("stream on|tvcs|off", "readings every second, on one line or on four"),
    ("log [COUNT]", "stored events, oldest first"),
    ("get [NAME]", "one setting, or all"),
    ("set NAME VALUE", "change and store a setting"),
    ("preset nmc|nca|lfp", "load a chemistry's limits"),
    ("begin", "collect the following sets, to apply all or none"),
    ("commit", "apply the collected sets"),
    ("cancel", "drop the collected sets"),
    ("clear", "clear latched faults whose cause has gone"),
    ("pin DIGITS|off", "set the PIN of the wireless console; USB only"),
    ("unlock DIGITS", "allow changes on the wireless console for 5 minutes"),
    ("lock", "make it read-only again"),
    ("verify DIGITS", "check the PIN without unlocking; a wrong one counts"),
    ("settings", "every setting: name|group|unit|default|allowed|help"),
    ("help [NAME]", "this list, or help on a setting or fault"),
)
