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
    timeout-minutes: 60
    env:
      SKLEARN_HOI_DATA: /home/runner/sklearn_hoi_data
    steps:
      - uses: actions/checkout@v5
        with:
          fetch-depth: 0  # the release step reads earlier commits
      - uses: actions/setup-python@v6
        with:
          python-version: |
            3.10
            3.13
            3.11
      - uses: actions/cache@v5
        with:
          path: ${{ env.SKLEARN_HOI_DATA }}
          key: data-${{ hashFiles('sklearn_hoi/datasets/*.py') }}
      # Under CI=true, a test that lacks its data fails. The few whose file has no public address
      # are deselected by name here, and run wherever SKLEARN_HOI_DATA holds those files.
      - run: bash .ci/run
        env:
          PYTEST_ADDOPTS: -m "not unpublished_data"
