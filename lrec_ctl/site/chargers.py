"""A charger from its entry: the transmitter, what controls it, and how it goes off."""

import math
from dataclasses import replace
from typing import TypeVar

from lrec_ctl.physics.scene import Antenna, Charger, Pattern
from lrec_ctl.site.device_tables import ChargerTable
from lrec_ctl.site.levels import eirp_levels, radius_map
from lrec_ctl.site.model import Switching
from lrec_ctl.site.reading import Reading
from lrec_ctl.site.wiring import Wiring
from lrec_profiles.catalog import profile_path
from lrec_profiles.files import KeyPath, quoted
from lrec_profiles.msi import MeasuredPattern
from lrec_profiles.power import dbm_to_w
from lrec_profiles.schema import ChargerProfile, Control, ControlProfile, Transmitter

Value = TypeVar("Value")

_CHAIN_KEYS = {
    "source_dbm": ("attenuator",),
    "amplifier_gain_db": ("generator", "attenuator", "reader"),
    "cable_loss_db": ("generator", "attenuator", "reader"),
    "antenna_gain_dbi": ("generator", "attenuator", "reader"),
}


def interlock_id(charger_id: str) -> str:
    return f"{charger_id}-interlock"


def build_charger(
    reading: Reading, wiring: Wiring, at: KeyPath, entry: ChargerTable
) -> tuple[Charger, Switching] | None:
    profile = reading.profile((*at, "profile"), entry.profile, ChargerProfile)
    control = _control(reading, at, entry, profile)
    if profile is None or control is None:
        return None
    transmitter, receiver = profile.transmitter, profile.radius
    frequency_hz = _or(entry.frequency_mhz, transmitter.frequency_mhz) * 1e6
    pattern = _pattern(reading, at, entry, transmitter)
    gain_db = _chain_gain_db(reading, at, entry, control, transmitter, pattern)
    levels = eirp_levels(transmitter, control, gain_db, _or(entry.max_eirp_dbm, math.inf))
    if not levels:
        _explain_no_level(reading, at, entry, control, transmitter, gain_db)
        return None
    if transmitter.band_mhz and entry.frequency_mhz is not None:
        mend = 'remove "frequency_mhz", or use a profile with another band_mhz'
        reading.error((*at, "frequency_mhz"), f"it picks its own channels in a band; {mend}")
    band_hz = transmitter.frequencies_hz(frequency_hz)
    facts = {"frequencies_hz": band_hz, "levels_dbm": levels, "chain_gain_db": gain_db}
    unleased = not (control.lease or entry.interlock)
    wiring.add(at, entry.id, "charger", control, entry, unleased=unleased, **facts)
    radii = radius_map(profile, frequency_hz)
    charger = Charger(
        entry.id,
        entry.position,
        frequency_hz,
        levels,
        tuple(map(radii.radius_m, levels)),
        alpha_w=dbm_to_w(receiver.sensitivity_dbm - receiver.gain_dbi),
        beta_m=receiver.beta_m,
        antenna=_antenna(reading, at, entry, transmitter, pattern),
        keep_out_m=_or(entry.keep_out_m, transmitter.keep_out_m),
        coherent_group=entry.coherent_group or None,
        energy_j=entry.energy_j,
        supply_w=transmitter.supply_w,
        supply_w_per_eirp_w=transmitter.supply_w_per_eirp_w,
    )
    switching = _switching(reading, wiring, at, entry, control, charger)
    if (uncapped_dbm := eirp_levels(transmitter, control, gain_db)[-1]) > levels[-1]:
        switching = replace(switching, uncapped_dbm=uncapped_dbm)
    return charger, switching


def _or(given: Value | None, default: Value) -> Value:
    return default if given is None else given


def _control(
    reading: Reading, at: KeyPath, entry: ChargerTable, profile: ChargerProfile | None
) -> Control | None:
    if entry.control:
        named = reading.profile((*at, "control"), entry.control, ControlProfile)
        return named.control if named else None
    if profile and profile.control is None:
        mend = 'name its plug, generator or attenuator, such as control = "tasmota-plug"'
        reading.error(at, f"{quoted(entry.profile)} cannot set its own power; {mend}")
    return profile.control if profile else None


def _pattern(
    reading: Reading, at: KeyPath, entry: ChargerTable, transmitter: Transmitter
) -> MeasuredPattern | None:
    if entry.pattern:
        pattern = reading.pattern((*at, "pattern"), entry.pattern, reading.folder)
    elif transmitter.pattern and entry.beam_width_deg is None:
        folder = profile_path(entry.profile, reading.folder).parent
        pattern = reading.pattern((*at, "profile"), transmitter.pattern, folder)
    else:
        return None
    mhz = _or(entry.frequency_mhz, transmitter.frequency_mhz)
    if pattern and pattern.frequency_mhz and abs(pattern.frequency_mhz / mhz - 1) > 0.1:
        message = f"its pattern is for {pattern.frequency_mhz:g} MHz, not {mhz:g}; check the file"
        reading.warn((*at, "pattern"), message)
    return pattern


def _antenna(
    reading: Reading,
    at: KeyPath,
    entry: ChargerTable,
    transmitter: Transmitter,
    pattern: MeasuredPattern | None,
) -> Antenna:
    x, y, z = (part / math.hypot(*entry.aim) for part in entry.aim)
    if pattern:
        for key in ("beam_width_deg", "vertical_beam_width_deg", "front_to_back_db"):
            if getattr(entry, key) is not None:
                reading.error((*at, key), f'the pattern sets the beam already; remove "{key}"')
        return Antenna((x, y, z), pattern=Pattern(pattern.horizontal_db, pattern.vertical_db))
    width_deg = entry.beam_width_deg or transmitter.beam_width_deg
    vertical_deg = entry.vertical_beam_width_deg or transmitter.vertical_beam_width_deg
    if vertical_deg and not width_deg:
        mend = 'add "beam_width_deg", the horizontal one'
        reading.error((*at, "vertical_beam_width_deg"), f"one width is not enough; {mend}")
    back_db = _or(entry.front_to_back_db, transmitter.front_to_back_db)
    return Antenna((x, y, z), width_deg, vertical_deg, back_db, None, transmitter.side_lobe_db)


def _chain_gain_db(
    reading: Reading,
    at: KeyPath,
    entry: ChargerTable,
    control: Control,
    transmitter: Transmitter,
    pattern: MeasuredPattern | None,
) -> float:
    for key, types in _CHAIN_KEYS.items():
        if getattr(entry, key) is not None and control.type not in types:
            reading.error(
                (*at, key),
                f'"{key}" counts only with a control of type {" or ".join(types)}; remove it, '
                "and let the profile's levels_dbm be the true EIRP",
            )
    if control.type in ("direct", "switch"):
        return 0.0
    if control.type == "attenuator" and entry.source_dbm is None:
        reading.error(at, 'an attenuator needs "source_dbm", the power that goes into it')
    if entry.amplifier_gain_db is None and control.type != "reader":
        mend = "give its gain, or amplifier_gain_db = 0 if there is none"
        reading.warn(at, f"no amplifier is counted, and one would make plans unsafe; {mend}")
    measured_dbi = pattern.gain_dbi if pattern else None
    is_stated = "antenna_gain_dbi" in transmitter.model_fields_set
    if (
        control.type == "reader"
        and not is_stated
        and entry.antenna_gain_dbi is measured_dbi is None
    ):
        mend = 'add "antenna_gain_dbi" from its label (for a circular one, the figure in dBic)'
        reading.error(at, f"a reader's power is at its connector, before the antenna; {mend}")
    antenna_dbi = _or(entry.antenna_gain_dbi, _or(measured_dbi, transmitter.antenna_gain_dbi))
    if measured_dbi is not None and antenna_dbi < measured_dbi - 0.1:
        message = f"its pattern file says {measured_dbi:g} dBi; a lower gain understates exposure"
        reading.warn((*at, "antenna_gain_dbi"), message)
    gains_db = (entry.source_dbm, entry.amplifier_gain_db, antenna_dbi)
    return round(sum(gain or 0.0 for gain in gains_db) - (entry.cable_loss_db or 0.0), 6)


def _explain_no_level(
    reading: Reading,
    at: KeyPath,
    entry: ChargerTable,
    control: Control,
    transmitter: Transmitter,
    gain_db: float,
) -> None:
    if uncapped := eirp_levels(transmitter, control, gain_db):
        message = f"its lowest level is {uncapped[0]:g} dBm; raise max_eirp_dbm to that"
        reading.error((*at, "max_eirp_dbm"), message)
    elif control.type != "attenuator" or entry.source_dbm is not None:
        own = transmitter.levels()
        reading.error(
            at,
            f"with {gain_db:g} dB of gain, no setting of its control gives the transmitter's "
            f"{own[0]:g} to {own[-1]:g} dBm EIRP; check amplifier_gain_db and the other gains",
        )


def _switching(
    reading: Reading,
    wiring: Wiring,
    at: KeyPath,
    entry: ChargerTable,
    control: Control,
    charger: Charger,
) -> Switching:
    switch, switch_id = control, None
    mend = 'add interlock = { control = "tasmota-plug", topic = "..." } for a plug on its supply'
    if entry.interlock:
        place, switch_id = (*at, "interlock"), interlock_id(entry.id)
        if profile := reading.profile((*place, "control"), entry.interlock.control, ControlProfile):
            switch = profile.control
            if switch.type != "switch" or not switch.lease:
                message = "an interlock must be a switch with a lease, such as tasmota-plug"
                reading.error((*place, "control"), message)
            facts = {
                "frequencies_hz": (charger.frequency_hz,),
                "levels_dbm": charger.levels_dbm[-1:],
            }
            wiring.add(place, switch_id, "interlock", switch, entry.interlock, **facts)
    elif control.type == "attenuator":
        reading.error(at, f"an attenuator has no off; {mend}")
    elif not control.lease and not entry.unleased:
        risk = "it has no timer, so it would stay on if the gateway died"
        reading.error(at, f"{risk}; {mend}, or accept that with unleased = true")
    if entry.unleased:
        unneeded = "it has a lease, so unleased = true does nothing; remove it"
        risk = "unleased: it stays on if the gateway dies, and counts as on while out of touch"
        reading.warn((*at, "unleased"), unneeded if switch.lease else risk)
    dwell_s = _or(entry.min_dwell_s, switch.min_dwell_s)
    allowance = switch.relay_allowance()
    return Switching(switch.lease, switch.late_s, dwell_s, switch_id, switch_ons_per_day=allowance)
