from pathlib import Path

import httpx
import pytest

import postspm
from postspm.workflows.neurovault.fetch import parse_target
from tests.helpers import read_tsv

FIRST, LISTING = "/media/images/1/map%201.nii.gz", "/api/collections/1/images/"


def fetch(server, what="collection:1", **options):
    return postspm.fetch(what, api_url=f"{server.url}/api", **options)


def cached():
    return sorted(path.name for path in Path().rglob("*") if path.is_file())


@pytest.mark.parametrize(
    ("text", "target"),
    [
        ("collection:658", ("collection", "658")),
        ("Image: 10426", ("image", "10426")),
        ("https://neurovault.org/collections/658/?q=1", ("collection", "658")),
        ("neurovault.org/api/images/10426/", ("image", "10426")),
        ("https://neurovault.org/collections/ABCDEFGH/images/7/", ("image", "ABCDEFGH-7")),
    ],
)
def test_ids_and_addresses(text, target):
    assert parse_target(text) == target


def test_fetch_then_batch(cli, server):
    assert cli("fetch", "collection:1", "--api-url", f"{server.url}/api").status == 0
    assert Path("neurovault/collection_1/image_1.nii.gz").read_bytes() == server.files[FIRST]
    assert cli("batch", "neurovault", "--no-report", "--jobs", 1).status == 0
    table = read_tsv("postspm-batch/results.tsv")
    assert table["status"].tolist() == ["ok", "ok", "ok", "skipped"]
    assert table["df"].tolist()[:3] == [13, 59, 45]


def test_a_second_run_gets_only_what_changed(server):
    fetch(server, "image:2")
    fetch(server)
    server.images[0]["modify_date"] = "2026"
    server.requests.clear()
    assert len(fetch(server).reused) == 3
    assert [path for path in server.requests if "media" in path] == [FIRST]


@pytest.mark.parametrize(
    ("path", "faults"), [(LISTING, [502, "html", "slow"]), (LISTING, ["empty"]), (FIRST, ["cut", 502, "html"])]
)
def test_passing_faults_are_retried(server, path, faults):
    server.faults[path] = list(faults)
    fetched = fetch(server, timeout=0.3, retries=5)
    assert (len(fetched.files), fetched.failures) == (4, [])
    assert fetched.files[0].read_bytes() == server.files[FIRST]


def test_back_off_doubles(server, monkeypatch):
    monkeypatch.setattr("postspm.workflows.neurovault.api.time.sleep", (pauses := []).append)
    server.faults[LISTING] = [502] * 3
    fetch(server)
    assert pauses == [0.01, 0.02, 0.04]


@pytest.mark.parametrize(
    ("faults", "cause", "requests"),
    [([404], "no such public entry", 1), ([403], "private", 1), ([502] * 9, "failed 4 times", 4)],
)
def test_refusals(refused, server, faults, cause, requests):
    server.faults["/api/collections/1/"] = list(faults)
    assert cause in refused("fetch", "collection:1", "--api-url", f"{server.url}/api")
    assert len(server.requests) == requests


def test_an_empty_collection(refused, server):
    server.images.clear()
    assert "no images" in refused("fetch", "collection:1", "--api-url", f"{server.url}/api")


def test_a_download_that_stays_cut_fails_alone_and_leaves_no_half_file(cli, server):
    server.faults[FIRST] = ["cut"] * 9
    server.images[1]["file_size"] = 0
    outcome = cli("fetch", "collection:1", "--api-url", f"{server.url}/api")
    assert (outcome.status, outcome.err.count("Failed")) == (1, 2)
    assert cached() == [
        "collection_metadata.json",
        *(f"image_{n}{end}" for n in (3, 4) for end in (".nii.gz", "_metadata.json")),
    ]


def test_ctrl_c_leaves_no_half_file(server, monkeypatch):
    whole = httpx.Response.iter_bytes

    def interrupted(reply):
        yield from whole(reply)
        if "media" in reply.url.path:
            raise KeyboardInterrupt

    monkeypatch.setattr(httpx.Response, "iter_bytes", interrupted)
    with pytest.raises(KeyboardInterrupt):
        fetch(server)
    assert cached() == []


def test_hostile_names_and_ids_choose_no_path(server):
    hostile = "/media/images/1/..%2F..%2F..%2Fescape.nii.gz"
    server.files[hostile] = server.files[FIRST]
    server.images[0] |= {"file": server.url + hostile, "name": "../../escape", "relative_path": "../../escape"}
    server.images[1]["id"] = "../../../escape"
    fetched = fetch(server)
    assert [path.name for path in fetched.files] == ["image_1.nii.gz", "image_3.nii.gz", "image_4.nii.gz"]
    assert len(fetched.failures) == 1
    assert not list(Path.cwd().parent.rglob("*escape*"))


def test_a_nidm_pack_replaces_its_loose_maps(server, data):
    server.images[:] = [server.images[0] | {"nidm_results": f"{server.url}/collections/1/pack"}]
    server.files["/media/pack.zip"] = (data / "maps/nidm/spm_example.nidm.zip").read_bytes()
    server.packs.append({"id": 5, "zip_file": f"{server.url}/media/pack.zip"})
    assert postspm.load(fetch(server).folder)[1].df == 84
