"""The hardware around the pico_30s board."""

from simulator.buses import I2cBus
from simulator.rigs import bq_stack, traction

TYPE_CHECKING = False
if TYPE_CHECKING:
    from simulator.world import World


class Rig(traction.TractionRig):
    FAULTS = bq_stack.FAULTS + traction.FAULTS

    parts = staticmethod(bq_stack.parts)

    def __init__(self, world: "World") -> None:
        super().__init__(world, bq_stack.BqStack(world, bleed_ohm=33, cell_probes=3))
        self.add_i2c(0, I2cBus(5, 4, [self.stack.chips[0], self.eeprom, self.display]))
        self.add_i2c(1, I2cBus(7, 6, self.stack.chips[1:]))
        self.wire_switches(range(10, 15), drive_enable=15, hold=22, key=3)
        self.wire_spi(0, adc_select=20, expander_select=21)
        self.wire_hall(traction.RP2040_ADC, fine=26, coarse=27, supply=28)

        self.uart[0] = self.lines["console"]
        self.wire_rs485(1, direction=2)
        self.wire_can(self.spi[0], select=17)
