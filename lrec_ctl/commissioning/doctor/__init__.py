"""Reaches every device of a site, proves its leases, and says what to mend."""
