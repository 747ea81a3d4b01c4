"""A Mini-Circuits RUDAT attenuator on RS-232. Its USB socket is HID, which is no serial port."""

from lrec_drivers.protocols._attenuator import ATTENUATION, Attenuator
from lrec_drivers.protocols._dialogue import Dialect, Query
from lrec_profiles.device import Device


class RudatDriver(Attenuator):
    dialect = Dialect(
        identity=Query("M", r"(?:MN=)?RUDAT-\S+"),
        marker=Query("S", r"(?:SN=)?[0-9]{6,20}"),
        terminator="\r",
        pipelined=False,
        acknowledgement="ACK",
        may_omit_line_ends=True,
    )
    read_attenuation = Query("R", ATTENUATION)

    def set_level(self, device: Device, setting: float) -> Query:
        return Query(f"B{abs(setting):.2f}E", "ACK")


DRIVER = RudatDriver
