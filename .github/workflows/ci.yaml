name: CI
on:
  push: { branches: [main] }
  pull_request:
  workflow_call:
permissions:
  contents: read
jobs:
  check:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 24, cache: npm }
      - uses: actions/setup-go@v5
        with: { go-version-file: tools/control-plane/go/go.mod, cache: false }
      - uses: actions/cache@v4
        with:
          path: ~/.cache/stocktake
          key: tools-${{ hashFiles('tools/**/go.sum', 'tools/**/*.go') }}
      - run: .ci/run
