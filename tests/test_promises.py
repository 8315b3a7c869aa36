"""Programs written against the release keep working, and what it stored opens whole."""

import inspect
import json
import shutil
import tomllib
from functools import reduce
from pathlib import Path

import pandas as pd
import pytest
from postspm_cli.main import build_app

import postspm
from postspm.workflows.batch.inputs import find_items
from postspm.workflows.batch.task import Task
from tests.helpers import read_tsv, summary
from tests.neurovault_server import serving

RELEASED = Path(__file__).parent / "released"
INTERFACE = json.loads((RELEASED / "interface.json").read_text())
# Wording, versions and the list of files may change; so may what a note is needed for.
NOT_NUMBERS = {"notes", "versions", "files", "left_out", "inputs"}


def assert_accepts(function, released):
    marks = {inspect.Parameter.KEYWORD_ONLY: "*", inspect.Parameter.VAR_KEYWORD: "**"}
    now = [
        marks.get(one.kind, "") + one.name + ("" if one.default is one.empty else f"={one.default!r}")
        for one in inspect.signature(function).parameters.values()
    ]
    then = released.split()
    positional = [word for word in then if not word.startswith("*")]
    assert now[: len(positional)] == positional
    assert set(then) <= set(now)
    assert all("=" in word for word in set(now) - set(then))


@pytest.mark.parametrize("name", INTERFACE["functions"])
def test_signatures_and_results(name):
    function = reduce(getattr, name.split("."), postspm)
    assert_accepts(function, INTERFACE["functions"][name])
    if members := INTERFACE["members"].get(name, "").split():
        result = inspect.signature(function).return_annotation
        assert set(members) <= {*dir(result), *result.__dataclass_fields__}
        for method in INTERFACE["result_methods"].keys() & members:
            assert_accepts(getattr(result, method), INTERFACE["result_methods"][method])


@pytest.mark.parametrize("name", INTERFACE["commands"])
def test_commands_and_flags(name):
    parameters = build_app([name]).commands[name].params
    now, then = (
        [flag for one in parameters for flag in (*one.opts, *one.secondary_opts)],
        INTERFACE["commands"][name].split(),
    )
    assert set(then) <= set(now)
    assert [word for word in now if word[0] != "-"] == [word for word in then if word[0] != "-"]


def restored(name, **places):
    folder = Path(shutil.copytree(RELEASED / name, name))
    for path in (path for path in folder.rglob("*") if path.is_file()):
        path.write_text(reduce(lambda text, key: text.replace(f"{{{key}}}", places[key]), places, path.read_text()))
    return folder


def assert_holds(now, then):
    if isinstance(then, dict):
        for key in then.keys() - NOT_NUMBERS:
            assert_holds(now[key], then[key])
    elif isinstance(then, list):
        for pair in zip(now, then, strict=True):
            assert_holds(*pair)
    else:
        assert now == (pytest.approx(then, rel=1e-6) if isinstance(then, float) else then)


def test_a_stored_analysis_is_repeated_in_its_own_folder(cli, examples):
    folder = restored("analyze", examples=examples.as_posix())
    then, settings = summary(folder), tomllib.loads((folder / "analysis.toml").read_text())
    assert cli("analyze", "--config", folder / "analysis.toml", "-o", folder, "--force").status == 0
    assert_holds(summary(folder), then)
    assert set(then["files"]) <= set(summary(folder)["files"])
    assert_holds(tomllib.loads((folder / "analysis.toml").read_text()), settings)


def test_a_stored_batch_is_resumed(cli, examples):
    folder = restored("batch", examples=examples.as_posix())
    for item in find_items([examples / "neurovault"]):  # these names end in a hash of the input's absolute path
        name = Task(item, {}, folder).folder
        for path in list(folder.glob(f"**/{name.rpartition('-')[0]}-*")):
            path.rename(path.with_name(name + path.suffix))
    then, summaries = read_tsv(folder / "results.tsv"), {path: summary(path) for path in folder.glob("collection*")}
    assert cli("batch", "--config", folder / "analysis.toml", "-o", folder, "--jobs", 1).status == 0
    numbers = then.columns.difference(["notes", "reason", "folder"])
    pd.testing.assert_frame_equal(read_tsv(folder / "results.tsv")[numbers], then[numbers], rtol=1e-6)
    assert len(summaries) == 3
    for path, stored in summaries.items():
        assert_holds(summary(path), stored)


def test_a_stored_download_cache_is_reused_and_read(examples):
    with serving(examples) as server:
        folder = restored("cache", server=server.url)
        for image in examples.glob("neurovault/collection_1/*.nii.gz"):
            shutil.copy(image, folder / "collection_1")
        fetched = postspm.fetch("collection:1", output=folder, api_url=f"{server.url}/api")
    assert len(fetched.reused) == len(fetched.files) == 4
    assert [contrast.df for contrast in postspm.load(fetched.folder)] == [13, 59, 45]
