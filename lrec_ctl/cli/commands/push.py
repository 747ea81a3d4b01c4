"""`lrec-ctl push-test`: one message to each of a site's services."""

import json

import typer

from lrec_ctl.cli.options import AsJson, SiteFile


def push_test(site_file: SiteFile, as_json: AsJson = False) -> None:
    """Send a test message to each service under [push]. Exit 1 if one does not take it."""
    from lrec_ctl.gateway.push.delivery import Delivery
    from lrec_ctl.gateway.push.outbox import PushMessage
    from lrec_ctl.site.load import load_site
    from lrec_ctl.site.push import read_urls
    from lrec_profiles.errors import InputError, Problem
    from lrec_profiles.printing import printable

    site = load_site(site_file)
    if site.simulated:
        raise InputError(Problem("a simulated site sends nothing; name a real one", str(site_file)))
    if site.push is None:
        mend = 'add [push] with urls_file = "FILE", and put Apprise URLs in that file'
        raise InputError(Problem(f"it names no service; {mend}", str(site_file)))
    message = PushMessage(printable(f"{site.name}: Test"), "Messages from lrec-ctl arrive here.")
    failures = {}
    for url, place in read_urls(site.push).items():
        failures[place] = failure = Delivery(url, message).failure()
        if not as_json:
            print(printable(f"{place}: {f'NOT SENT: {failure}' if failure else 'sent'}"))
    is_well = not any(failures.values())
    if as_json:
        services = [{"place": place, "error": failure} for place, failure in failures.items()]
        print(json.dumps({"version": 1, "ok": is_well, "services": services}))
    raise typer.Exit(0 if is_well else 1)


def register(app: typer.Typer) -> None:
    app.command()(push_test)
