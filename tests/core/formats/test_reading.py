"""Readers: good files are read rightly, and bad ones get the place and the cause."""

import json
import re

import pytest
from known import STORED
from shops import random_shop

import hfsolve
from hfsolve import InputError, Instance

GOOD = json.dumps(
    {
        "stages": [
            {"name": "steam", "machines": ["Bok1", "Bok3"]},
            {"name": "dry", "machines": ["WP"]},
        ],
        "bins": [{"name": "53", "capacity": 20, "from": ["Bok1"]}],
        "jobs": [
            {
                "name": "J1",
                "operations": [{"stage": "steam", "duration": 3}, {"stage": "dry", "duration": 4}],
            },
            {"name": "J2", "operations": [{"stage": "dry", "duration": 5}]},
        ],
    }
)


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (path := tmp_path / "shop").write_text(text, encoding=encoding)
        return hfsolve.read(path, **options)

    return read


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            '"duration": 5',
            '"duraton": 5',
            "jobs[1].operations[0] ('J2'): unknown key 'duraton'; did you mean 'duration'?",
        ),
        ('"jobs"', '"job"', "did you mean 'jobs'?"),
        ('"from"', '"form"', "did you mean 'from'?"),
        (', "duration": 5', "", "the key 'duration' is missing"),
        ('"J2"', '"J1"', "duplicate job name 'J1'"),
        ('["WP"]', '["Bok1"]', "duplicate machine name 'Bok1'"),
        ('["WP"]', '"WP"', "stages[1].machines ('dry'): must be a list"),
        ('"from": ["Bok1"]', '"from": ["Bok11"]', "unknown machine 'Bok11'; did you mean 'Bok1'?"),
        (": 3}", ': 3, "machines": []}', "job 'J1', stage 'steam': the processing set is empty"),
        (": 3}", ': 3, "machines": ["WP"]}', "machine 'WP' is at stage 'dry'"),
        (": 3}", ': 3, "setup": 3}', "must be less than 3"),
        (": 3}", ': 3, "duration": 4}', "the key 'duration' appears twice"),
        (": 5}", ': 5}, {"stage": "steam", "duration": 1}', "out of stage order"),
        (": 5}", ": NaN}", "duration ('J2'): must be a number, not NaN"),
        (": 5}", ": 1e999}", "must be a finite number"),
        (": 5}", ": -5}", "must be positive, not -5"),
        (": 5}", ": true}", "must be a number"),
        (": 5}", ': "5"}', "must be a number"),
        (": 5}", ": 0.1234567}", "more than 6 decimals"),
        (": 5}", ": 1e20}", "beyond the horizon limit"),
        (": 5}]}]}", ": 5", "truncated"),
        ('"J2"', '"J\\u001b[2J"', "control character"),
        ('{"stages"', '{"resolution": 2, "stages"', "3 is not a multiple of the resolution"),
        ('{"stages"', '{"flow": "smooth", "stages"', "flow: must be 'discrete' or 'continuous'"),
        ('{"stages"', '{"format": "hfsolve-instance/2", "stages"', "expected 'hfsolve-instance/1'"),
        ('"capacity": 20', '"count": 0', "must be at least 1"),
    ],
)
def test_bad_json(read, old, new, message):
    assert old in GOOD
    with pytest.raises(InputError, match=re.escape(message)):
        read(GOOD.replace(old, new))


def test_too_many_operations():
    document = json.loads(GOOD)
    with pytest.raises(InputError, match="limit of 250,000"):
        Instance.from_dict(document | {"jobs": document["jobs"] * 100_000})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32"])
def test_marked_encodings(read, encoding):
    assert read(GOOD.replace("J1", "Mélange"), encoding).jobs[0].name == "Mélange"


@pytest.mark.parametrize("seed", range(10))
def test_instance_and_result_survive_a_round_trip(seed, tmp_path):
    instance = Instance.from_dict(random_shop(seed))
    hfsolve.write(instance, tmp_path / "shop.json")
    assert hfsolve.read(tmp_path / "shop.json") == instance
    result = hfsolve.solve(instance, "late-jobs,makespan", time_limit=0)
    assert hfsolve.Result.from_dict(json.loads(json.dumps(result.to_dict()))) == result


def test_a_stored_result_of_format_1_opens_whole():
    document = json.loads((STORED / "result-1.json").read_text())
    result, instance = hfsolve.Result.from_dict(document), hfsolve.read("small-mill")
    assert result.to_dict() == document
    assert result.instance_hash == instance.hash
    assert hfsolve.check(instance, result).values[result.objective] == result.value


def test_hash_follows_the_content_alone(read):
    assert read(GOOD).hash == read(GOOD.replace(": 5}", ': 5.0, "setup": 0}')).hash
    assert read(GOOD).hash != read(GOOD.replace(": 5}", ": 6}")).hash


@pytest.mark.parametrize(
    ("text", "machines"),
    [
        ("3\n2\n2 1\n4 5\n6 0\n7 8\n", [2, 1]),
        ("3\t2\r\n2\t1\t\r\n4 6 7\r\n\r\n5 0 8", [2, 1]),
        ("3 2\n4 5\n6 0\n7 8\n", [1, 1]),
        ("3 2\n4 6 7\n5 0 8\n", [1, 1]),
    ],
)
@pytest.mark.filterwarnings("ignore::hfsolve.InputNote")
def test_text_layouts(read, text, machines):
    instance = read(text)
    assert [len(stage.machines) for stage in instance.stages] == machines
    assert [[op.duration for op in job.operations] for job in instance.jobs] == [
        [4, 5],
        [6],
        [7, 8],
    ]


def test_a_square_table_needs_its_layout(read):
    text = "2 2\n1 1\n4 5\n6 7\n"
    with pytest.raises(InputError, match="--layout job-rows or --layout stage-rows"):
        read(text)
    assert read(text, layout="job-rows").jobs[0].operations[1].duration == 5
    assert read(text, layout="stage-rows").jobs[0].operations[1].duration == 6


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3 2\n3 3\n40 50\n60 70\n", "truncated by one job"),
        ("4 2\n3 3\n40 50\n", "truncated"),
        ("3 2\n2 1\n4 5\n6\n7 8\n", "line 4"),
        ("3 2\n2 1\n4 5\n6 -1\n7 8\n", "line 4: expected a number that is not negative"),
        ("3 2\n2 0\n4 5\n6 1\n7 8\n", "line 2: machine counts"),
        ("1000000 1000000\n", "limit"),
        ("jobs: stages\n", "line 1"),
        ("\n", "empty"),
    ],
)
def test_bad_text(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
