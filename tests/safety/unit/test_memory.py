from lrec_ctl.safety.memory import ChargerMemory, Memory, ProbeMemory


def test_what_is_not_remembered_brings_no_fault_debt_or_retry():
    assert ChargerMemory("c") == ChargerMemory("c", "", 0, False, True, 0)
    assert ProbeMemory("p") == ProbeMemory("p", 0, 1, {}, False, False)
    assert not Memory().may_retry


def test_downtime_refills_a_relay_but_no_further_than_full():
    memory = Memory((ChargerMemory("a", relay_refill_s=100), ChargerMemory("b", relay_refill_s=5)))
    assert [charger.relay_refill_s for charger in memory.after(30).chargers] == [70, 0]


def test_downtime_counts_towards_the_hour_of_a_retry():
    assert Memory(retries_s=(10, 30, 100)).after(30).retries_s == (70,)


def test_downtime_shortens_no_lease_and_forgets_nothing_learnt():
    chargers = (ChargerMemory("a", on_for_s=3, barred=True), ChargerMemory("b", on_for_s=None))
    memory = Memory(chargers, (ProbeMemory("p", 0.1, 2, failed=True),), may_retry=True)
    assert memory.after(1e6) == memory
