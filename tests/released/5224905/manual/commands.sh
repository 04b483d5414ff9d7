#!/usr/bin/env bash
set -eo pipefail
saltus denoise nile.csv -o smooth.csv --events events.csv --plot smooth.svg --parts
saltus denoise nile.csv -o smooth.csv --plot nile.svg
saltus denoise nile.csv --with drift,red --parts --events jumps.csv --least-size 50
saltus denoise nile.csv --law poisson --events jumps.csv --paths 10 --report report.json
saltus denoise nile.csv --law poisson --jumps down --activity
saltus denoise nile.csv --method tv --lambda 2000
saltus denoise nile.csv --law gaussian --order 2 --derivatives --upsample 4
saltus fit nile.csv --law poisson -o model.json
saltus interpolate nile.csv --model model.json --upsample 2
saltus simulate --law stable --alpha 1.2 --poles=-0.1+2j,-0.1-2j --samples 200 --seed 3
saltus simulate --model model.json --samples 1000 | saltus denoise - --model model.json --lag 10
