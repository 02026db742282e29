import pytest

from linework.files.sheet import Sheet

CLEAN = 'id,first_day\n"\u00c5, 1",x\n007,y\n'


def read(tmp_path, content):
    (tmp_path / "t.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    faults = []
    sheet = Sheet.read(tmp_path / "t.csv", "t.csv", faults, ("id", "first_day"))
    return sheet.cells("id"), sheet.cells("first_day"), [str(fault) for fault in faults]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        ("\ufeff" + CLEAN).encode("utf-16-be"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\u00c5", "A\u030a"),
        "id;first_day\n\u00c5, 1;x\n007;y",
        "sep=;\nid;first_day\n\u00c5, 1;x\n007;y\n",
        "id\tfirst_day\n\u00c5, 1\tx\n007\ty\n",
        '\n,,\n ID , First Day ,\n "\u00c5, 1", x ,\n\n,,\n007,y,,,\n',
    ],
)
def test_forms_of_one_table_read_alike(tmp_path, content):
    assert read(tmp_path, content) == (["\u00c5, 1", "007"], ["x", "y"], [])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.encode("cp1252"), "line 2 is not UTF-8"),
        ("id,first_day\n".encode("utf-16-le"), "nor UTF-16 with a byte-order mark"),
        (b"PK\x03\x04", "is a workbook"),
        ("", "is empty"),
        ("March rosters\n" + CLEAN, "row 1: the first row must name the columns"),
        (CLEAN + '"open,z\nmore,w\n', "row 4: cannot be split into cells"),
        (CLEAN + "\na,b,c\n", "row 5: has more cells than the header"),
        (CLEAN + "id,first_day\n", "row 4: repeats the header"),
        ("id,ID,first_day\n", 'column "id": more than one column has this name'),
    ],
)
def test_other_forms_are_refused(tmp_path, content, message):
    (fault,) = read(tmp_path, content)[2]
    assert message in fault
