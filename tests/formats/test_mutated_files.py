"""Whatever happens to a JSON, MPS or AUX file, reading it gives a result or one of the package's own errors.

Set BILEVEL_MUTATIONS to try more than the quick default.
"""

import json
import os
import random
import re
from pathlib import Path

import numpy as np
import pytest
from general_models import random_model

from bilevel_pyomo import BilevelError, read_mps, read_problem, read_solution, write_problem, write_solution
from bilevel_pyomo.formats.mps import read_linear, write_linear
from bilevel_pyomo.modeling.reader import read_model

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")

SEEDS = range(int(os.environ.get("BILEVEL_MUTATIONS", "300")))
SAVED = Path(__file__).with_name("version-1")
NUMBERS = ["0", "-0", "-1", "2", "0.5", "1e-320", "1e19", "1e30", "-1e30", "1e308", "1e999", "9" * 400, "9" * 5000]
WORDS = [*NUMBERS, "", "inf", "-inf", "nan", "NaN", "Infinity", "null", "١", "²", "\x00", "$", "*", "'MARKER'"]
VALUES = [None, True, 0, -1, 2, 0.5, 1e-320, 1e19, 2**63, 1e308, -1e308, 10**400, float("nan"), float("inf")]
VALUES += ["", "inf", "-inf", "x", "1/0", "-1/3", "9" * 400, "\ud800", "optimal", [], [[]], [None], [1, [2]], {}]

INTERDICTION = (
    "NAME k\nOBJSENSE\n MAX\nROWS\n N v\n L w\n E e\nCOLUMNS\n a v 5 w 2\n b v 4 w 2 e 1 $ wide\nRHS\n s w 4 v 1 e 1\n"
    "RANGES\n s w 3 e -1\nBOUNDS\n UI s a 2\n BV s b\n LO s a 0\nENDATA\n",
    "N 2\nM 3\nLC 2\nLC 3\nLR 1\nLR 2\nLR 3\nLO -5\nLO -4\nOS 1\nIC 3\nIC 2\nIB 4\n",
)


def mutated_text(text, chance):
    for _ in range(chance.randint(1, 3)):
        parts = re.split(r"(\s+|[,:\[\]])", text) if chance.random() < 0.7 else text.splitlines(keepends=True) or [""]
        k, other = chance.randrange(len(parts)), chance.choice(parts)
        numbers = [place for place, part in enumerate(parts) if re.fullmatch(r"-?[\d.]+", part)]
        if numbers and chance.random() < 0.5:
            parts[chance.choice(numbers)] = chance.choice(NUMBERS)
        else:
            parts[k] = chance.choice(["", other, parts[k] + other, chance.choice(WORDS)])
        text = "".join(parts)
    data = bytearray(text.encode())
    if data and chance.random() < 0.1:
        data[chance.randrange(len(data))] = chance.randrange(256)
    return bytes(data[: chance.randrange(len(data) + 1)] if chance.random() < 0.05 else data)


def places_in(value):
    keys = value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    for key in keys:
        yield value, key
        yield from places_in(value[key])


def mutated_json(text, chance):
    if chance.random() < 0.3:
        return mutated_text(text, chance)
    document = json.loads(text)
    for _ in range(chance.randint(1, 2)):
        places = list(places_in(document))
        (holder, key), (other, other_key) = chance.choice(places), chance.choice(places)
        if chance.random() < 0.2:
            del holder[key]
        else:
            value = chance.choice(VALUES) if chance.random() < 0.8 else other[other_key]
            holder[key] = json.loads(json.dumps(value))
    return json.dumps(document).encode()


def count_results(attempt):
    results = 0
    for seed in SEEDS:
        try:
            attempt(random.Random(seed))
            results += 1
        except BilevelError as error:
            assert len(str(error)) < 1500, seed
            str(error).encode()  # It can be printed.
        except Exception as error:
            pytest.fail(f"seed {seed}: {error!r}")
    return results


@pytest.mark.parametrize(
    ("name", "read", "write"),
    [("problem.json", read_problem, write_problem), ("solution.json", read_solution, write_solution)],
)
def test_json(tmp_path, name, read, write):
    text = (SAVED / name).read_text(encoding="utf-8")

    def read_and_save_again(chance):
        (tmp_path / name).write_bytes(mutated_json(text, chance))
        found = read(tmp_path / name)
        write(found, tmp_path / "again.json")
        assert read(tmp_path / "again.json") == found

    assert 0 < count_results(read_and_save_again) < len(SEEDS)


@pytest.mark.parametrize("victim", [0, 1], ids=["mps", "aux"])
def test_mps_and_aux(tmp_path, victim):
    paths = tmp_path / "m.mps", tmp_path / "m.aux"
    write_linear(random_model(0, "two integer"), paths[0])
    samples = [INTERDICTION, [path.read_text() for path in paths]]

    def read(chance):
        for k, (path, text) in enumerate(zip(paths, chance.choice(samples), strict=True)):
            path.write_bytes(mutated_text(text, chance) if k == victim else text.encode())
        linear = read_linear(paths[0])
        assert (np.append(linear.lower, linear.row_lower) < np.inf).all()
        assert (np.append(linear.upper, linear.row_upper) > -np.inf).all()
        assert np.isfinite(linear.coefficients).all()
        read_model(read_mps(paths[0]))

    assert 0 < count_results(read) < len(SEEDS)


def test_a_count_that_no_report_can_show_is_refused(tmp_path):
    document = json.loads((SAVED / "solution.json").read_text(encoding="utf-8"))
    document["regions"][0]["program"][0] = 10**400
    (tmp_path / "solution.json").write_text(json.dumps(document))
    with pytest.raises(BilevelError, match=r"regions\[0\]\.program has a count past"):
        read_solution(tmp_path / "solution.json")
