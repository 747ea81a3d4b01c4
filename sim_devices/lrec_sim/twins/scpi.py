"""A SCPI generator. Setters and bad queries get no reply, and nothing ever turns it off."""

import math

from lrec_sim.twin import Message
from lrec_sim.twins._commands import LineInstrument

LOWEST_DBM, HIGHEST_DBM = -120.0, 19.0
DBUV_ABOVE_DBM = 106.99
ERROR_QUEUE_LENGTH = 30
# Each make's settings after a preset. It knows no header of the other's.
BOTH = {"SOUR:CORR:STAT": "0", "SOUR:POW:MODE": "FIX", "SOUR:FREQ:MODE": "CW", "UNIT:POW": "DBM"}
BOTH |= {f"SOUR:{kind}:STAT": "0" for kind in ("AM", "FM", "PM", "PULM")}
KEYSIGHT = {
    "OUTP:MOD:STAT": "1",
    "SOUR:DM:STAT": "0",
    "SOUR:POW:REF:STAT": "0",
    "SOUR:FREQ:REF:STAT": "0",
    "SOUR:POW:ALC:STAT": "1",
    "SOUR:POW:ALC:SOUR": "INT",
    "SOUR:POW:ATT:AUTO": "1",
}
ROHDE_SCHWARZ = {
    "SOUR:IQ:STAT": "0",
    "SOUR:POW:ALC:STAT": "AUTO",
    "SOUR:POW:SPC:STAT": "0",
    "OUTP:AMOD": "AUTO",
    "OUTP:STAT:PON": "UNCH",
}
# What a setting adds at the connector, unseen in the level that is read back. AM at full depth
# doubles the peak voltage; the others are examples, since they depend on tables and sensors.
EXTRA_DB = {
    ("SOUR:CORR:STAT", "1"): 6.0,
    ("SOUR:POW:REF:STAT", "1"): 10.0,
    ("SOUR:POW:SPC:STAT", "1"): 8.0,
    ("SOUR:POW:ALC:STAT", "0"): 2.0,
    ("SOUR:POW:ALC:SOUR", "DIOD"): 12.0,
    ("OUTP:AMOD", "FIX"): 4.0,
    ("SOUR:POW:ATT:AUTO", "0"): 4.0,
}
MODULATION_DB = {"SOUR:AM:STAT": 6.0, "SOUR:IQ:STAT": 3.0, "SOUR:DM:STAT": 3.0}


class ScpiTwin(LineInstrument):
    def boot(self, now_s: float) -> list[Message]:
        self.errors: list[str] = []
        self.output_dbm = -30.0
        self.is_on = False
        self.numbers = {"SOUR:FREQ": 1e9, "SOUR:POW:OFFS": 0.0}
        self.numbers |= {"SOUR:FREQ:OFFS": 0.0, "SOUR:FREQ:MULT": 1.0}
        self.maker = (self.device.options.get("makers") or ["Keysight"])[0]
        self.is_rohde = self.maker.startswith("Rohde")
        self.words = BOTH | (ROHDE_SCHWARZ if self.is_rohde else KEYSIGHT)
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
        self.world.emit(self.device.id, self.output_dbm + self._gain_db() if self.is_on else None)

    def _gain_db(self) -> float:
        """From the level that it was set to, to the peak EIRP."""
        extras_db = [EXTRA_DB.get(setting, 0.0) for setting in self.words.items()]
        if self.words.get("OUTP:MOD:STAT") != "0":
            extras_db += [db for name, db in MODULATION_DB.items() if self.words.get(name) == "1"]
        return self.device.chain_gain_db + sum(extras_db)

    def _query(self, header: str) -> str:
        if header == "SYST:ERR":
            return self.errors.pop(0) if self.errors else '+0,"No error"'
        eirp_dbm = self.world.setting_dbm(self.device.id)
        output_dbm = self.output_dbm if eirp_dbm is None else eirp_dbm - self._gain_db()
        numbers = {**self.numbers, "SOUR:POW": output_dbm + self._shift_db("")}
        if header in numbers:
            return f"{numbers[header]:+.8E}"
        serial = f"1406.6000k03/{self.serial}" if self.is_rohde else self.serial
        return {
            "*IDN": f"{self.maker},Simulated generator,{serial},1.0",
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
            spellings = {} if header == "OUTP:STAT:PON" else {"ON": "1", "OFF": "0"}
            self.words[header] = spellings.get(argument, argument)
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
