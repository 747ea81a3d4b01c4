"""The device's side of each protocol: `narda-ep601` is `narda_ep601.TWIN`."""
