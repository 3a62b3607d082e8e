#!/usr/bin/env bash
# Measure all of reports/reference again, from the repository's root. Needs every extra, and a quiet machine.
set -euo pipefail

python reports/scripts/circuit_graphs.py
python -m pip install -q -e ".[studies]"
python reports/scripts/mqt_graphs.py
for config in configs/studies/*.toml; do
  name=$(basename "$config" .toml)
  [ "$name" = samplers ] && continue # It is no benchmark of finders, and has its own command below.
  time fdgen bench "$config" --out "reports/reference/$name" --overwrite --strict
done
python reports/scripts/targets.py
fdgen samplers configs/studies/samplers.toml --out reports/reference/samplers
python reports/scripts/system.py
python reports/scripts/corpora.py
python reports/scripts/families.py
python reports/scripts/real_circuits.py
fdgen ladder configs/corpora/ladder-*.toml --also datasets/mqt-raw --also datasets/mqt-reduced \
  --out reports/reference/ladder --overwrite
