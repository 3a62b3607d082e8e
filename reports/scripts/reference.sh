#!/usr/bin/env bash
# Measure all of reports/reference again, from the repository's root. Needs every extra, and a quiet machine.
set -euo pipefail

python reports/scripts/circuit_graphs.py
for config in configs/{targets-*,scaling-*,no-flow,qubit-peers}.toml; do
  name=$(basename "$config" .toml)
  # The main study stands at the top, and the others in folders of their own.
  time fdgen bench "$config" --out "reports/reference/${name#scaling-n}" --overwrite --strict
done
python reports/scripts/targets.py
fdgen samplers configs/samplers.toml --out reports/reference/samplers
python reports/scripts/system.py
