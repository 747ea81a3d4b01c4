from lrec_ctl.safety.probes.averages import Averages


def test_with_no_reading_there_is_no_mean():
    assert Averages().over(10, 0) is None


def test_readings_weigh_by_how_long_they_held_and_a_gap_does_not_count_as_zero():
    averages = Averages(100, 10)
    for value, duration_s, now_s in [(2, 1, 0), (6, 3, 3), (10, 4, 50)]:
        averages.add(value, duration_s, now_s)
    assert averages.over(100, 60) == (2 + 18 + 40) / 8


def test_a_bucket_leaves_the_window_whole_once_its_start_is_outside():
    averages = Averages(100, 10)
    for value, now_s in [(1, 100), (2, 109), (6, 110)]:
        averages.add(value, 1, now_s)
    assert [averages.over(20, now_s) for now_s in (120, 121, 131)] == [3, 6, None]


def test_the_longest_window_is_kept_from_end_to_end_and_no_more():
    averages = Averages(100, 10)
    for now_s in range(0, 201, 10):
        averages.add(now_s, 1, now_s)
    assert averages.over(100, 200) == averages.over(1000, 200) == 150


def test_by_default_it_spans_the_half_hour_over_which_limits_are_averaged():
    averages = Averages()
    for now_s in range(0, 3601, 5):
        averages.add(now_s, 1, now_s)
    assert averages.over(1800, 3600) == averages.over(3600, 3600) == 2700
