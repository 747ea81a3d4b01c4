"""A step attenuator behind a source that is always on."""

from lrec_sim.twins._commands import LineInstrument


class StepAttenuator(LineInstrument):
    reply_end = "\r\n"

    @property
    def max_db(self) -> float:
        return float(self.device.options.get("max_db", 90))

    def attenuate(self, asked_db: float) -> None:
        step_db = self.device.options.get("step_db", 0.25)
        self.attenuation_db = round(min(asked_db, self.max_db) / step_db) * step_db
        self.world.emit(self.device.id, self.device.chain_gain_db - self.attenuation_db)
