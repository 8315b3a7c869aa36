"""Designs, manifests and atlas labels, as people really save them."""

import numpy as np
import openpyxl
import pytest
from scipy import io

import postspm
from example_results.layouts import vest
from postspm.files.atlas import read_names
from postspm.readers.common.designs import read_matrix
from postspm.workflows.batch.manifest import read_manifest
from tests.helpers import t_map

MATRIX = [[1, 0.5, -2], [1, -1.25, 0], [1, 3, 1], [1, 0, 4]]
DESIGN = "mean,âge,score\n1,0.5,-2\n1,-1.25,0\n1,3,1\n1,0,4\n"
MANIFEST = "path,n,stat,df\nétude.nii,25,t,22.5\nb.nii,30,z,\n"
SAVED_AS = {
    "clean": str.encode,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "Excel's Unicode text": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "a stray byte": lambda text: b"Tableau n\xb0 1\n" + text.encode(),
    "pasted from a chat": lambda text: f"```csv\n{text}```\n".encode(),
    "old Mac": lambda text: text.replace("\n", "\r").encode(),
    "semicolons and decimal commas": lambda text: (
        text.replace(",", ";").replace(".5", ",5").replace(".25", ",25").encode()
    ),
    "title": lambda text: f"Table 1, final version\n\n{text}".encode(),
    "padded title": lambda text: f"Study 2,,,\n{text}".encode(),
    "empty rows and columns": lambda text: "".join(f",{line},,\n,,,\n\n" for line in text.splitlines()).encode(),
    "upper case header": lambda text: (text.split("\n", 1)[0].upper() + "\n" + text.split("\n", 1)[1]).encode(),
    "quoted and spaced": lambda text: "".join(
        '"' + line.replace(",", '", "') + '"\n' for line in text.splitlines()
    ).encode(),
    "separator hint": lambda text: ("sep=|\n" + text.replace(",", "|")).encode(),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_designs_and_manifests_read_like_clean_ones(tmp_path, form):
    (path := tmp_path / "table.csv").write_bytes(SAVED_AS[form](DESIGN))
    assert read_matrix(path).values.tolist() == MATRIX
    path.write_bytes(SAVED_AS[form](MANIFEST))
    expected = [("étude.nii", {"n": [25], "stat": "t", "df": "22.5"}), ("b.nii", {"n": [30], "stat": "z"})]
    assert [(row.key, row.inputs) for row in read_manifest(path)] == expected


@pytest.mark.parametrize(
    "text",
    [
        vest(np.array(MATRIX)),
        "  1.0e+00  5.0e-01  -2\n  1  -1.25  0\n  1  3  1\n  1  0  4\n",
        "1 0,5 -2\n1 -1,25 0\n1 3 1\n1 0 4\n",
        ",0,1,2\n0,1,0.5,-2\n1,1,-1.25,0\n2,1,3,1\n3,1,0,4\n",
        "subject\ta\tb\tc\ns1\t1\t0.5\t−2\ns2\t1\t-1.25\t0\ns3\t1\t3\t1\ns4\t1\t0\t4\n",
    ],
)
def test_other_text_designs(tmp_path, text):
    (path := tmp_path / "design.txt").write_text(text)
    assert read_matrix(path).values.tolist() == MATRIX


def test_mat_and_xlsx(tmp_path):
    io.savemat(tmp_path / "X.mat", {"X": np.full((300, 1), 1, dtype=np.uint8), "other": [[1]]})
    assert read_matrix(tmp_path / "X.mat").values.T @ read_matrix(tmp_path / "X.mat").values == 300
    workbook = openpyxl.Workbook()
    for row in (["My maps"], [], ["File", "Group 1", "Group 2", "Map type"], [10426, 12.0, 14, "T map"]):
        workbook.active.append(row)
    workbook.save(tmp_path / "manifest.xlsx")
    assert [(row.key, row.inputs) for row in read_manifest(tmp_path / "manifest.xlsx")] == [
        ("10426", {"n": [12, 14], "stat": "t"})
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1\t1,234\n1\t2,500\n", r'line 1: "1,234" is ambiguous'),
        ("a,b\n1,O\n1,1\n", r'line 2: "O" is not a number'),
        ("a,b\n1,0\n#DIV/0!,1\n", '"#DIV/0!" is not a number'),
        ("a,b\n1,0\n1,\n", "line 3: a cell is empty"),
        ("0,1,2\n1,0,0\n1,1,0\n1,0,1\n", "could be a header or data"),
        ("/NumWaves 2\n/NumPoints 3\n/Matrix\n1 0\n1 0\n", "should hold 3 rows"),
    ],
)
def test_doubtful_designs_are_not_guessed(tmp_path, text, message):
    (path := tmp_path / "design.csv").write_text(text)
    with pytest.raises(postspm.PostspmError, match=message):
        read_matrix(path)


@pytest.mark.parametrize(
    ("cell", "sizes"),
    [
        ("25,0", [25]),
        ("25.0", [25]),
        ("32+35", [32, 35]),
        ("32, 35", [32, 35]),
        ("1,200", None),
        ("2,500", None),
        ("2.5", None),
    ],
)
def test_sample_sizes_in_a_manifest(tmp_path, cell, sizes):
    (path := tmp_path / "manifest.csv").write_text(f"path;n\na.nii;{cell}\n")
    (row,) = read_manifest(path)
    assert row.inputs.get("n") == sizes
    assert (row.error is None) == (sizes is not None)


@pytest.mark.parametrize(
    "text",
    [
        "index\tname\tcolor\n1\tFrontal Pole\t#f00\n2\tInsula\t#0f0\n",
        "Name;Index\nFrontal Pole;1\nInsula;2\n",
        "1 Frontal Pole 2001\n2 Insula 2002\n",
        "Background\nFrontal Pole\nInsula\n",
        '<?xml version="1.0" encoding="ISO-8859-1"?><atlas><header><type>Probabilistic</type></header><data><label '
        'index="0">Frontal Pole</label><label index="1">Insula</label></data></atlas>',
        '<atlas><header><type>Label</type></header><data><label index="1">Frontal Pole</label><label '
        'index="2">Insula</label></data></atlas>',
    ],
)
def test_atlas_labels(tmp_path, text):
    (path := tmp_path / "labels").write_text(text)
    assert read_names(path, 2) == {1: "Frontal Pole", 2: "Insula"}


@pytest.mark.parametrize(
    ("text", "message"),
    [("path,n\na,22,24\n", '"24" stands under no heading'), ("path,n,n1,n2\na,,60,\n", "without n2")],
)
def test_half_a_two_group_design_is_not_read_as_one_sample(tmp_path, text, message):
    (path := tmp_path / "manifest.csv").write_text(text)
    assert message in str(read_manifest(path)[0].error)


def test_a_manifest_separated_by_spaces(tmp_path):
    (path := tmp_path / "manifest.txt").write_text("path n\nstudy1 14\n")
    assert read_manifest(path)[0].inputs == {"n": [14]}


ROWS = [(f"s{index}", "patient" if index < 8 else "control", int(index < 8), int(index >= 8)) for index in range(20)]


@pytest.mark.parametrize(
    ("header", "form", "last"),
    [
        ("a,b,subject", "{2},{3},{0}", ""),
        ("a,Subject ID,b", "{2},{number},{3}", ""),
        ("subject,group,a,b", "{0},{1},{2},{3}", ""),
        ("subject,group", "{0},{1}", ""),
        ("name,site,scanner,a,b", "{0},Bonn,Prisma,{2},{3}", ""),
        ("subject,a,b", "{0},{2},{3}", "Total,8,12\nMean,0.4,0.6\nMax,1,1"),
        ("subject,a,b", "{0},{2},{3}", "Summe,8,12"),
        ("a,b", "{2},{3}", "8,12"),
    ],
)
def test_designs_with_names_text_and_totals(tmp_path, brain, rng, header, form, last):
    body = "".join(form.format(*row, number=101 + index) + "\n" for index, row in enumerate(ROWS))
    (path := tmp_path / "design.csv").write_text(f"{header}\n{body}{last}")
    contrast = postspm.load(t_map(tmp_path / "tstat1.nii", brain, rng), design=path, weights="1 –1")[1]
    assert (contrast.df, contrast.scale) == pytest.approx((18, np.sqrt(1 / 8 + 1 / 12)))


def test_a_subject_column_that_repeats_is_not_dropped(tmp_path, brain, rng):
    (path := tmp_path / "design.csv").write_text("a,b,subject\n" + "".join(f"1,0,s{n}\n0,1,s{n}\n" for n in range(10)))
    t = t_map(tmp_path / "tstat1.nii", brain, rng)
    with pytest.raises(postspm.PostspmError, match='"subject" repeats'):
        postspm.load(t, design=path, weights="1 -1")
    assert postspm.load(t, design=path, weights=[1, -1] + [0] * 10)[1].df == 9


def test_windows_paths_in_a_manifest_and_a_folder_with_brackets(tmp_path, brain, rng):
    for study in "AB":
        t_map(tmp_path / "[v2]" / study / "tstat1.nii", brain, rng)
    (tmp_path / "X.txt").write_text("1\n" * 20)
    (manifest := tmp_path / "manifest.csv").write_text(
        "path,n,design\nC:\\Users\\me\\A\\tstat1.nii,25,\nD:\\B\\tstat1.nii,,D:\\models\\X.txt\nC:\\C\\tstat1.nii,9,\n"
    )
    table = postspm.batch(str(tmp_path / "[v2]/*/*.nii"), manifest=manifest, output="out", report=False, jobs=1).table
    assert table["status"].tolist() == ["ok", "ok", "failed"]
    assert table["df"][:2].tolist() == [24, 19]
