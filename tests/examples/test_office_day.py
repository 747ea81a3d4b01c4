from benchmarks.office_day import measure, meets_targets


def test_a_short_office_day_triples_the_harvest_and_is_over_only_after_entries():
    found = measure(factor=400)
    assert meets_targets(found), found
    assert 0 < found["longest_over_s"] <= 0.25 and found["zone_peak"] > 1
