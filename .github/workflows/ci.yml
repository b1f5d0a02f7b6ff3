name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    # A container runs as root, so .ci/run installs Chromium and LaTeX, and the report's tests are not skipped.
    # Debian has Chromium as a package, where Ubuntu has only a snap. --init reaps the processes that tests kill.
    container:
      image: python:3.11-bookworm
      options: --init
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v7
      - run: .ci/run
