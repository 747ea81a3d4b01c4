"""The keys of a recording. Add a word for each new field; never change or drop a key.

A new field needs a default, which older recordings then get. After a rename write `key=new_name`.
`-name` leaves a field out: do so for whatever holds a secret and plays no part in a decision.
"""

from lrec_ctl.control.signals import LinkChanged, Planned, Request
from lrec_ctl.daemon.state_format import KERNEL_KEYS
from lrec_ctl.formats import Format
from lrec_ctl.physics import limits, scene
from lrec_ctl.safety.certificate.result import Certificate
from lrec_ctl.site import model
from lrec_profiles.device import Device, SerialSettings

RECORDING = Format(
    {
        model.Site: """name scene devices switching control
            -mqtt -http -history -path -warnings -rated_chargers -floor_plan -simulated -push""",
        model.Switching: "leased late_s min_dwell_s interlock uncapped_dbm switch_ons_per_day",
        model.ControlSettings: """horizon_s objective cycle_s lease_s silent_s wake_every_s wake_s
            turn_s earlier_lease_s planner retries_per_hour""",
        Device: """id role protocol port topic serial options frequencies_hz levels_dbm
            chain_gain_db lease_s capacity_j unleased""",
        SerialSettings: "baud data_bits parity stop_bits",
        scene.Scene: """area limit chargers nodes probes zones height_m margin_db reflection
            link_gains building presence""",
        scene.Charger: """id position frequency_hz levels_dbm radii_m alpha_w beta_m antenna
            keep_out_m coherent_group energy_j supply_w supply_w_per_eirp_w exposure_factor duty""",
        scene.Antenna: """aim beam_width_deg vertical_beam_width_deg front_to_back_db pattern
            side_lobe_db""",
        scene.Pattern: "horizontal_db vertical_db",
        scene.Node: "id position harvester capacity_j initial_j drain_w boot_j",
        scene.Harvester: "gain_dbi sensitivity_dbm efficiency",
        scene.Probe: "id position guards stale_s floor_w_m2 top_w_m2 lag_s average_s",
        scene.PresenceSensor: "id stale_s shows_life",
        scene.Zone: "name area limit sensors vacant_after_s",
        scene.Building: "ceiling_m walls floor ceiling rooms assumed furniture",
        scene.Room: "name area ceiling_m walls floor ceiling assumed",
        limits.Limit: "label bands",
        limits.Band: "low_mhz high_mhz factor exponent",
        **KERNEL_KEYS,
        LinkChanged: "link up why refused",
        Planned: "job levels certificate error",
        Certificate: "bound found at",
        Request: "action who charger",
    }
)
