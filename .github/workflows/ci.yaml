name: CI
on:
  push: { branches: [main] }
  pull_request:
  workflow_call:
permissions:
  contents: read
jobs:
  check:
    name: ${{ matrix.command }}
    runs-on: ubuntu-latest
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        command: [.ci/run, 'npm run e2e:kind']
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 24, cache: npm }
      - uses: actions/setup-go@v5
        with: { go-version-file: tools/control-plane/go/go.mod, cache: false }
      - uses: actions/cache@v4
        with:
          path: ~/.cache/stocktake
          key: ${{ matrix.command }}-${{ hashFiles('tools/**/go.sum', 'tools/**/*.go') }}
      - run: ${{ matrix.command }}
