"""Objectives, the exposure certificate, IterativeLREC and its baselines. Pure."""
