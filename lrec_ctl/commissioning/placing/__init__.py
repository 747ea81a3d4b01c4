"""From a site file that lacks chargers to one that has them."""
