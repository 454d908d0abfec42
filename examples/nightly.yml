# Copy to .github/workflows/ in your firmware's repository, and set the values under env.
# It expects ppgrig's source in the folder PPGRIG, for instance as a submodule.
name: nightly

on:
  schedule:
    - cron: "17 1 * * *"
  workflow_dispatch:
    inputs:
      accept:
        description: Make this build the baseline
        type: boolean

permissions:
  contents: read

concurrency: ppgrig-bench

env:
  PPGRIG: tools/ppgrig
  IMAGE: build/watch.elf
  FIXTURE: hil/bench.toml
  BUDGET: hil/budget.toml

jobs:
  bench:
    runs-on: [self-hosted, linux]
    timeout-minutes: 360
    steps:
      - uses: actions/checkout@v4
        with:
          submodules: true

      - name: Build the firmware
        run: make

      - name: Install tox
        run: python3 -m venv "$RUNNER_TEMP/tox" && "$RUNNER_TEMP/tox/bin/pip" install -q tox

      - name: Run the suite
        env:
          ACCEPT: ${{ inputs.accept }}
        run: |
          # Outside the workspace, which checkout cleans.
          kept="$HOME/ppgrig/$GITHUB_REPOSITORY"
          mkdir -p "$kept"
          baseline=()
          if [ -f "$kept/baseline.json" ] && [ "$ACCEPT" != true ]; then
            baseline=(--baseline "$kept/baseline.json")
          fi
          rm -f results/results.json
          status=0
          "$RUNNER_TEMP/tox/bin/tox" -c "$PPGRIG" -e nightly -- --strict \
            --firmware "$PWD/$IMAGE" --fixture "$PWD/$FIXTURE" --budget "$PWD/$BUDGET" \
            --label "${GITHUB_SHA:0:10}" --history "$kept/history.sqlite" --out "$PWD/results" \
            "${baseline[@]}" || status=$?
          # The baseline moves only on request, or it would follow a slow creep. A night with a failed limit
          # (status 1) has its figures, so it can be one. After bad input or a bench fault, they are missing.
          if [ ${#baseline[@]} = 0 ] && [ "$status" -le 1 ] && [ -f results/results.json ]; then
            cp results/results.json "$kept/baseline.json"
          fi
          exit "$status"

      - name: Show the summary
        if: always() && hashFiles('results/summary.md') != ''
        run: cat results/summary.md >> "$GITHUB_STEP_SUMMARY"

      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: ppgrig-results
          path: results
