"""A step attenuator behind a source that is always on."""

from lrec_sim.twins._commands import LineInstrument


class StepAttenuator(LineInstrument):
    reply_end = "\r\n"
    attenuation_db: float

    @property
    def max_db(self) -> float:
        return float(self.device.options.get("max_db", 90))

    def read_back_db(self) -> float:
        eirp_dbm = self.world.setting_dbm(self.device.id)
        if eirp_dbm is None:
            return self.attenuation_db
        return max(0.0, round(self.device.chain_gain_db - eirp_dbm, 6))

    def attenuate(self, asked_db: float) -> None:
        step_db = self.device.options.get("step_db", 0.25)
        self.attenuation_db = round(min(asked_db, self.max_db) / step_db) * step_db
        self.world.emit(self.device.id, self.device.chain_gain_db - self.attenuation_db)
