name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-latest
    # Debian 12 is what a gateway runs, and has Python 3.11 and Chromium as plain packages.
    container:
      image: debian:12
      options: --init
    timeout-minutes: 45
    steps:
      - name: Install Python and git
        run: apt-get update -qq && apt-get install -y -qq --no-install-recommends ca-certificates git python3-venv
      - uses: actions/checkout@v4
      - run: .ci/run
