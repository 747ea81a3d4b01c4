from drivers import capacitor_volts


def test_the_sensor_charges_under_the_limit(lrec_bench):
    lrec_bench.load("site.toml")
    lrec_bench.wait_until(lambda: lrec_bench.chargers_on)
    volts = capacitor_volts(lrec_bench.node_energy_j("sensor"))
    lrec_bench.wait_until(
        lambda: capacitor_volts(lrec_bench.node_energy_j("sensor")) > volts + 0.02
    )
    lrec_bench.assert_safe()


def test_a_silent_probe_ends_the_power(lrec_bench):
    lrec_bench.load("site.toml")
    lrec_bench.wait_until(lambda: lrec_bench.chargers_on)
    lrec_bench.inject("probe-silent", "p1")
    lrec_bench.wait_until(lambda: lrec_bench.state == "holding" and not lrec_bench.chargers_on)
    lrec_bench.repair()
    lrec_bench.wait_until(lambda: lrec_bench.chargers_on)
