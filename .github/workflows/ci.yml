name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          # The last one becomes python3.
          python-version: |
            3.14t
            3.14
            3.11
      - run: bash .ci/run
        env:
          PYTHON: python3
          # torch's usual build for Linux brings several gigabytes of CUDA libraries.
          UV_TORCH_BACKEND: cpu

  wheels:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v6
      # From version 4 on, it bundles the C++ runtime on Windows.
      - run: pipx run "cibuildwheel>=4,<5" --output-dir wheelhouse
      - uses: actions/upload-artifact@v7
        with:
          name: wheels-${{ matrix.os }}
          path: wheelhouse/*.whl
