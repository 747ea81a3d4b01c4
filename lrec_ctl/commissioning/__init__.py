"""Checks of real devices before a site runs: doctor, calibration, conformance, decoding."""
