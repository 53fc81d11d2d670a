#!/usr/bin/env bash
# make oldest: build the wheel, install it elsewhere with the lowest direct versions, and do a job with each of them.
set -euo pipefail
project=$(cd "$(dirname "$0")/.." && pwd)
place=$(mktemp -d)
trap 'rm -rf "$place"' EXIT
cd "$place"
unset PYTHONPATH

"$UV" venv -q --python "$(command -v "$PYTHON")" venv
source venv/bin/activate
"$UV" build -q --out-dir dist "$project"  # From the source archive, so that a file which that lacks is missed.
"$UV" pip install --resolution lowest-direct --only-binary :all: -r "$project/pyproject.toml"
"$UV" pip install -q --no-deps dist/*.whl
"$UV" pip check

set -x
go2-estimator --version
python -m scenarios.slippery_floor --mcap --lidar --out walk
python -c "import json; m = json.load(open('walk/metrics.json')); assert not m['fell'] and m['ate_m'] < 0.15, m"
go2-estimator score walk/estimate.mcap
go2-estimator run walk/log.csv --truth walk/truth.tum --out again
cmp walk/estimate.tum again/estimate.tum
python -m scenarios.flat_ground --duration 2 --solver casadi --video --out short
go2-estimator tune walk/log.csv --truth walk/truth.tum --trials 8
go2-estimator inspect --robot "$(python -c 'import assets; print(assets.GO2_XML)')"
go2-estimator export --out c
python -m scenarios.benchmark --friction 0.1 0.4 --seeds 1 --duration 3
python -c "
import gymnasium, numpy, sim
from PIL import Image
Image.fromarray(numpy.arange(64, dtype='u2').reshape(8, 8) * 900).save('hill.png')
sim.simulate(sim.Scenario('hill', (sim.Move(1),), terrain=sim.Terrain('hill.png', cell=0.5, height=0.02)))
envs = gymnasium.make_vec('sim:Go2Walk-v2', 2)
envs.reset(seed=0)
envs.step(envs.action_space.sample())"
