"""A simulated pack, vehicle and chips. The models run on MicroPython and CPython alike."""
