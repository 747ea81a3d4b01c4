import math
from dataclasses import replace

import pytest
from prometheus_client.parser import text_string_to_metric_families

from lrec_ctl.gateway.web.metrics import metrics_of
from tests.gateway.web.rig import HOSTILE, hostile_data
from tests.rooms import Bench, charging


def samples(text):
    families = text_string_to_metric_families(text)
    return {(s.name, *s.labels.values()): s.value for f in families for s in f.samples}


def samples_of(snapshot):
    return samples(metrics_of(snapshot, 0.0).decode())


def test_the_metrics_agree_with_the_simulator():
    bench = charging()
    found = samples_of(bench.snapshot())
    for name, eirp_dbm in bench.powers().items():
        watts = 0 if eirp_dbm is None else 10 ** (eirp_dbm / 10) / 1000
        assert found["lrec_charger_eirp_watts", name] == pytest.approx(watts)
    assert (found["lrec_state", "running"], found["lrec_state", "tripped"]) == (1, 0)
    assert 0 < found["lrec_probe_watts_per_square_meter", "p1"] < 0.4
    assert bench.peak <= found[("lrec_exposure_bound_ratio",)] <= 1


def test_what_is_unknown_never_reads_as_zero():
    found = samples_of(replace(Bench().snapshot(), exposure_bound=None))
    assert ("lrec_probe_watts_per_square_meter", "p1") not in found
    assert found[("lrec_exposure_bound_ratio",)] == math.inf
    assert found["lrec_charger_may_emit_watts", "c1"] > 0


def test_hostile_names_stay_label_values():
    found = samples_of(Bench(hostile_data()).snapshot())
    assert {*HOSTILE, "</title><script>"} <= {key[-1] for key in found}
    assert len(found) == len(samples_of(Bench().snapshot()))


def test_prometheus_can_scrape_the_daemon(rig):
    answer = rig.http.get("/metrics")
    assert answer.headers["content-type"].startswith("text/plain; version=0.0.4")
    assert samples(answer.text)["lrec_site_info", "Room"] == 1
