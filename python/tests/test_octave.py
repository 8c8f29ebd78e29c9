"""What broadfarm_serve.m does for a function's usual habits."""

import shutil

import numpy as np
import pytest
from support import EXAMPLES, write

import broadfarm

pytestmark = pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")


def function(body):
    shutil.copytree(EXAMPLES / "matlab", ".", dirs_exist_ok=True)
    write("compass_search.m", f"function plan = compass_search(p)\n{body}\nend\n")


def sweep(seeds, **scenario):
    broadfarm.run(
        {"name": "s", "seeds": seeds, "algorithms": ["compass_search"], "scenario": scenario}, "start", threads=1
    )


def test_every_number_arrives_with_every_bit():
    function("""
    at = [0, 0, p.high_m(3)];
    sum_of_bits = @(values) sum(double(typecast(values(:), 'uint32')) .* (1:2 * numel(values))');
    metrics = struct('places', sum_of_bits(p.users_m), 'rates', sum_of_bits(p.rate_mbps), ...
      'reply', sum_of_bits(p.spectral_efficiency(at)), ...
      'limit', p.parameters.max_altitude_m, 'rounds', p.options.rounds);
    plan = struct('position', at, 'metrics', metrics);""")

    def sum_of_bits(values):
        words = values.flatten("F").view(np.uint32).astype(int)
        return words @ np.arange(1, len(words) + 1)

    limits_m = [233.33333333333334, 457.20000000000005]
    sweep(1, users=200, max_altitude_m=limits_m)
    for limit_m in limits_m:
        problem = broadfarm.Problem(users=200, max_altitude_m=limit_m)
        stored = broadfarm.sql("SELECT * FROM metrics").query(f"max_altitude_m == {limit_m}")
        assert dict(zip(stored.metric, stored.value, strict=True)) == {
            "places": sum_of_bits(problem.users_m),
            "rates": sum_of_bits(problem.rate_mbps),
            "reply": sum_of_bits(problem.spectral_efficiency([0, 0, limit_m])),
            "limit": limit_m,
            "rounds": 20,
        }


def test_every_generator_is_seeded_and_files_may_be_closed():
    function("""
    fclose('all'); log = fopen('log', 'w'); p.count([0, 0, 200]); fclose('all');
    plan = struct('position', [randn, rand, 200], 'metrics', struct('e', rande, 'g', randg(2), 'p', randp(1e9)));""")
    sweep(3, users=5)
    stored = broadfarm.sql("SELECT seed, metric, value FROM metrics")
    assert stored.value.nunique() == 9
    again = broadfarm.solve("compass_search", 2, load="start", users=5).metrics
    assert again == dict(stored[stored.seed == 2][["metric", "value"]].values)


def test_advice_on_admitted_users_counts_from_1():
    function("masks = {[1, 0, 1], [1, 1, 1], 4}; plan = struct('position', [0, 0, 99], 'admitted', masks{p.seed + 1});")
    with pytest.raises(broadfarm.Error, match="3 trials failed"):
        sweep(3, users=3)
    causes = broadfarm.sql("SELECT cause FROM failures").cause
    assert causes.str.contains("indices from 1 to 3; for a mask of 0 and 1, write logical").tolist() == [True] * 3
