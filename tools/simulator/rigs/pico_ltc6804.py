"""The hardware around the pico_ltc6804 board."""

import math

from simulator.buses import I2cBus
from simulator.rigs import ltc_stack, traction
from simulator.rigs.base import whole_setting

TYPE_CHECKING = False
if TYPE_CHECKING:
    from simulator.world import World


class Rig(traction.TractionRig):
    CELLS = 24
    FAULTS = ltc_stack.FAULTS + traction.FAULTS

    parts = staticmethod(ltc_stack.parts)

    def __init__(self, world: "World") -> None:
        scale = whole_setting(world.scenario, "divider_scale")
        super().__init__(
            world, ltc_stack.LtcStack(world), scale or math.ceil(world.pack.cells / 32)
        )
        self.add_i2c(0, I2cBus(5, 4, [self.eeprom, self.display]))
        self.wire_switches(range(10, 15), drive_enable=15, hold=22, key=3)
        self.stack.chain.bus = spi = self.wire_spi(0, adc_select=20, expander_select=21)
        self.outputs[6] = spi.select_line(self.stack.chain)
        self.wire_hall(traction.RP2040_ADC, fine=26, coarse=27, supply=28)

        self.uart[0] = self.lines["console"]
        self.wire_rs485(1, direction=2)
        self.wire_can(self.spi[0], select=17)
