"""The hardware around the stm32_30s board."""

from simulator.buses import I2cBus
from simulator.rigs import bq_stack, traction

TYPE_CHECKING = False
if TYPE_CHECKING:
    from simulator.world import World


class Rig(traction.TractionRig):
    PORT = "stm32"
    FAULTS = bq_stack.FAULTS + traction.FAULTS

    parts = staticmethod(bq_stack.parts)

    def __init__(self, world: "World") -> None:
        super().__init__(world, bq_stack.BqStack(world, bleed_ohm=33, cell_probes=3))
        self.add_i2c(1, I2cBus("X9", "X10", [self.stack.chips[0], self.eeprom, self.display]))
        self.add_i2c(2, I2cBus("Y9", "Y10", self.stack.chips[1:]))
        coils = ("Y5", "Y6", "Y7", "Y8", "Y11")
        self.wire_switches(coils, drive_enable="Y12", hold="X12", key="X11")
        self.wire_spi(1, adc_select="X5", expander_select="X2")
        self.wire_hall(traction.STM32_ADC, fine="X19", coarse="X20", supply="X21")

        self.uart[6] = self.lines["console"]
        self.wire_rs485(2, direction="X1")
        self.wire_can()
