"""One pure module a protocol: `narda-ep601` is `narda_ep601.DRIVER`."""
