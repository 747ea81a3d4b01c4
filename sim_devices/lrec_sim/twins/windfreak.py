"""A SynthHD. Any letter is a command, and it boots into whatever `e` last saved."""

import re
from collections.abc import Sequence
from copy import deepcopy
from random import Random

from lrec_profiles.device import Device
from lrec_sim.twin import Message, Twin, World

LETTERS = "CWfhErvaAgcw/jDZx*"
COMMAND = re.compile(rf"[{LETTERS}](?:\?|-?[0-9]+(?:\.[0-9]*)?)|[+\-Vep]")
UNFINISHED = re.compile(rf"[{LETTERS}]-?$")
FACTORY = dict.fromkeys("WhErAgcw/jD", 0.0) | {"f": 1000.0, "Z": 3.0, "x": 1.0, "*": 27.0}
# These are for the whole unit; the rest are for the selected channel.
SHARED = "gcw/Dx*"
LOWEST_DBM, HIGHEST_DBM = -70.0, 20.0


class WindfreakTwin(Twin):
    def __init__(self, devices: Sequence[Device], world: World, rng: Random) -> None:
        super().__init__(devices, world, rng)
        self.serial = self.devices[0].options.get("identity") or str(rng.randrange(100, 2000))
        self.flash = [FACTORY | {"a": 0.0} for _ in range(2)]
        self.flash_writes = 0

    def boot(self, now_s: float) -> list[Message]:
        self.channels = deepcopy(self.flash)
        self.selected = 0
        self._typed = ""
        self._radiate()
        return []

    def receive(self, message: Message, now_s: float) -> list[Message]:
        text = self._typed + message.payload.decode(errors="replace")
        self._typed = "".join(UNFINISHED.findall(text))
        commands = COMMAND.findall(text.removesuffix(self._typed))
        replies = [self._execute(command[0], command[1:]) for command in commands]
        return [Message(f"{reply}\n".encode()) for reply in replies if reply is not None]

    def _execute(self, letter: str, argument: str) -> str | None:
        channel = self.channels[self.selected]
        if letter == "e":
            self.flash = deepcopy(self.channels)
            self.flash_writes += 1
        elif letter in "+-vVp":
            return {
                "+": f"WFT SynthHD {self.serial}",
                "-": self.serial,
                "v": "Firmware Version 3.25" if argument == "0" else "Hardware Version 2.06",
                "p": str(int(channel["E"] and channel["x"] != 0)),  # No reference is plugged in.
                "V": str(int(LOWEST_DBM <= channel["W"] <= HIGHEST_DBM)),
            }[letter]
        elif argument == "?":
            value = self.selected if letter == "C" else self._registers()[letter]
            return format(value, {"f": ".8f", "W": ".3f", "*": ".8f"}.get(letter, ".0f"))
        elif letter == "C":
            self.selected = int(argument == "1")
        else:
            for each in self.channels if letter in SHARED else [channel]:
                each[letter] = float(argument)
            if letter == "W":
                channel["a"] = 0.0  # Levelling replaces a raw gain.
            self._radiate()
        return None

    def _registers(self) -> dict[str, float]:
        """The selected channel's settings, or those that a fault holds it at."""
        channel = self.channels[self.selected]
        for device in self.devices:
            eirp_dbm = self.world.setting_dbm(device.id)
            is_selected = device.options.get("channel", 0) == self.selected
            if is_selected and eirp_dbm is not None and eirp_dbm != self._asked_dbm(device):
                return channel | {"W": eirp_dbm - device.chain_gain_db, "h": 1, "E": 1, "r": 1}
        return channel

    def _asked_dbm(self, device: Device) -> float | None:
        channel = self.channels[device.options.get("channel", 0)]
        output_dbm = min(max(channel["W"], LOWEST_DBM), HIGHEST_DBM)
        # AM, a sweep, the trigger input and a raw gain can all reach its full output.
        if any(channel[letter] for letter in "Agwa"):
            output_dbm = HIGHEST_DBM
        is_on = channel["h"] and channel["E"] and channel["r"]
        return output_dbm + device.chain_gain_db if is_on else None

    def _radiate(self) -> None:
        for device in self.devices:
            self.world.emit(device.id, self._asked_dbm(device))


TWIN = WindfreakTwin
