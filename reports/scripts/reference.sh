#!/usr/bin/env bash
# Measure all of reports/reference again, from the repository's root. Needs every extra, and a quiet machine.
# It takes hours. If it is interrupted, running it again on the same code goes on from the step that it had reached.
set -euo pipefail

measured=(fdgen configs reports/scripts tests/helpers/shapes.py)
if ! git diff --quiet HEAD -- "${measured[@]}"; then
  echo "The figures must belong to a commit, so commit your changes first." >&2
  exit 1
fi
commit=$(git log -1 --format=%h -- "${measured[@]}")
finished="reports/reference-run/$commit"
mkdir -p "$finished"

step() {
  local name=$1 start=$SECONDS
  shift
  [ -e "$finished/$name" ] && return
  "$@"
  echo "$name took $((SECONDS - start)) s." | tee "$finished/$name"
}

# A report starts from an empty folder, since git keeps neither all of its files nor their checksums.
afresh() {
  local folder=$1
  shift
  rm -rf "$folder"
  "$@" --out "$folder"
}

python -m pip install -q -e ".[studies]"
fdgen compile
step circuit-graphs python reports/scripts/circuit_graphs.py
step mqt-graphs python reports/scripts/mqt_graphs.py
for config in configs/studies/*.toml; do
  name=$(basename "$config" .toml)
  [ "$name" = samplers ] && continue # It is no benchmark of finders, and has its own command below.
  step "$name" afresh "reports/reference/$name" fdgen bench "$config"
done
step statuses python reports/scripts/check_statuses.py
step targets python reports/scripts/targets.py
step samplers afresh reports/reference/samplers fdgen samplers configs/studies/samplers.toml
step system python reports/scripts/system.py --resume "$finished/system.json"
step corpora python reports/scripts/corpora.py
step negatives python reports/scripts/negatives.py
step typical python reports/scripts/typical.py
step families python reports/scripts/families.py
step mqt-datasets python reports/scripts/real_circuits.py
# The ladder resumes from its own results, so those of an earlier run go first.
step old-ladder rm -rf reports/reference/ladder
step ladder fdgen ladder configs/corpora/ladder-*.toml --also datasets/mqt-raw --also datasets/mqt-reduced \
  --out reports/reference/ladder
# A report with a single panel shows it only once, so the second file of that plot has no reader.
for plot in reports/reference/*/*.png; do
  grep -qF "$(basename "$plot")" "$(dirname "$plot")/report.md" || rm "$plot"
done
echo "The reference is measured at commit $commit. Name that in reports/reference/README.md."
