# Builds a wheel and a binary for each system, tries them, and keeps them as the run's artifacts. It publishes nothing.
name: build

on:
  workflow_dispatch:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-22.04, ubuntu-22.04-arm, macos-15, macos-15-intel, windows-2022]
    runs-on: ${{ matrix.system }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.10"
      - name: Build the binary
        run: |
          rustup update --no-self-update stable
          rustup default stable
          cargo install --path . --locked --root installed
          mkdir dist
          cp installed/bin/* dist
      - name: Build the wheel
        uses: PyO3/maturin-action@v1
        with:
          args: --release --out dist
          manylinux: "2_28"
      - name: Try both
        run: |
          python -m pip install dist/*.whl
          cd "$RUNNER_TEMP"
          "$GITHUB_WORKSPACE/installed/bin/caustica" --version
          python -m caustica run synthetic
          python -c "import caustica; assert caustica.Session().eval('lens(1.22, 0.08).topology') == 'resonant'"
      - uses: actions/upload-artifact@v4
        with:
          name: caustica-${{ matrix.system }}
          path: dist
