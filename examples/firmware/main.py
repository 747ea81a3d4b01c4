"""A reference charger on a Raspberry Pi Pico. Copy this and charger.py to the board.

The enable pin needs a pull-down resistor: it floats while the board resets.
"""

import binascii
import os
import time

from charger import Charger, Radio
from machine import UART, WDT, Pin

NAME = "c1"
ENABLE_PIN = 15
# 0.5, 1, 2, 4, 8 and 16 dB. With none of them high, the antenna must give 36 dBm EIRP at most.
ATTENUATOR_PINS = (2, 3, 4, 5, 6, 7)
WATCHDOG_MS = 500

radio = Radio(Pin(ENABLE_PIN, Pin.OUT, value=0), [Pin(n, Pin.OUT) for n in ATTENUATOR_PINS])
# A UART and not the USB console, where one stray Ctrl-C would end the program.
uart = UART(0, 115200, rxbuf=1024)
boot = binascii.hexlify(os.urandom(4)).decode()
charger = Charger(NAME, boot, radio, time, WDT(timeout=WATCHDOG_MS), uart.write)
try:
    while True:
        charger.step(uart.read(128) or b"")
        time.sleep_ms(1)
finally:
    radio.set(None)
