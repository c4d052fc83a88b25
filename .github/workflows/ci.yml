name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    strategy:
      matrix:
        python: ["3.11", "3.13"]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: make lint
      - run: make test
      - run: make demo

  # This job has never run: neither the download nor cl2000 itself has been tried.
  firmware:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    env:
      CGT_VERSION: 25.11.1.LTS
      CGT_SITE: https://dr-download.ti.com/software-development/ide-configuration-compiler-or-debugger/MD-xqxJ05PLfM
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - uses: actions/cache@v4
        id: compiler
        with:
          path: ~/ti
          key: ti-cgt-c2000-${{ env.CGT_VERSION }}
      - name: Install TI's C2000 compiler
        if: steps.compiler.outputs.cache-hit != 'true'
        working-directory: ${{ runner.temp }}
        run: |
          curl --fail --location --retry 3 --output installer.bin \
            "$CGT_SITE/$CGT_VERSION/ti_cgt_c2000_${CGT_VERSION}_linux-x64_installer.bin"
          chmod +x installer.bin
          ./installer.bin --mode unattended --prefix "$HOME/ti"
      - run: make firmware MEMORY=ram
      - run: make firmware MEMORY=flash
      - uses: actions/upload-artifact@v4
        with:
          name: firmware
          path: build/firmware
          if-no-files-found: error
