"""A SCPI generator. Setters and bad queries get no reply, and nothing ever turns it off."""

import math

from lrec_sim.twin import Message
from lrec_sim.twins._commands import LineInstrument

LOWEST_DBM, HIGHEST_DBM = -120.0, 19.0
DBUV_ABOVE_DBM = 106.99
ERROR_QUEUE_LENGTH = 30


class ScpiTwin(LineInstrument):
    def boot(self, now_s: float) -> list[Message]:
        self.errors: list[str] = []
        self.output_dbm = -30.0
        self.is_on = False
        self.numbers = {"SOUR:FREQ": 1e9, "SOUR:POW:OFFS": 0.0}
        self.words = {"UNIT:POW": "DBM", "SOUR:POW:MODE": "FIX", "SOUR:FREQ:MODE": "CW"}
        self.world.emit(self.device.id, None)
        return []

    def execute(self, line: str) -> str | None:
        answers = []
        for part in filter(None, line.upper().split(";")):
            header, _, argument = part.strip().removeprefix(":").partition(" ")
            try:
                if header.endswith("?"):
                    answers.append(self._query(header[:-1]))
                else:
                    self._set(header, argument)
                    self._radiate()
            except KeyError:
                self._queue('-113,"Undefined header"')
                break
            except ValueError:
                self._queue('-222,"Data out of range"')
        return ";".join(answers) or None

    def _radiate(self) -> None:
        eirp_dbm = self.output_dbm + self.device.chain_gain_db
        self.world.emit(self.device.id, eirp_dbm if self.is_on else None)

    def _query(self, header: str) -> str:
        if header == "SYST:ERR":
            return self.errors.pop(0) if self.errors else '+0,"No error"'
        eirp_dbm = self.world.setting_dbm(self.device.id)
        output_dbm = self.output_dbm if eirp_dbm is None else eirp_dbm - self.device.chain_gain_db
        numbers = {**self.numbers, "SOUR:POW": output_dbm + self._shift_db("")}
        if header in numbers:
            return f"{numbers[header]:+.8E}"
        maker = (self.device.options.get("makers") or ["Keysight"])[0]
        return {
            "*IDN": f"{maker},Simulated generator,{self.serial},1.0",
            "*OPC": "1",
            "OUTP:STAT": str(int(eirp_dbm is not None)),
            **self.words,
        }[header]

    def _set(self, header: str, argument: str) -> None:
        if header == "*CLS":
            self.errors.clear()
        elif header == "OUTP:STAT":
            self.is_on = argument in ("1", "ON")
        elif header == "SOUR:POW":
            number, _, unit = argument.partition(" ")
            output_dbm = float(number) - self._shift_db(unit)
            if not LOWEST_DBM <= output_dbm <= HIGHEST_DBM:
                raise ValueError(argument)
            self.output_dbm = output_dbm
        elif header in self.words:
            self.words[header] = argument
        elif header not in self.numbers:
            raise KeyError(header)
        elif math.isfinite(float(argument)):
            self.numbers[header] = float(argument)

    def _shift_db(self, unit: str) -> float:
        """What a level on the wire is above the level at the connector."""
        in_volts = (unit or self.words["UNIT:POW"]) == "DBUV"
        return self.numbers["SOUR:POW:OFFS"] + (DBUV_ABOVE_DBM if in_volts else 0.0)

    def _queue(self, error: str) -> None:
        self.errors = [*self.errors, error][:ERROR_QUEUE_LENGTH]


TWIN = ScpiTwin
