import pytest

from lrec_profiles.errors import InputError
from lrec_profiles.files import read_table


def read(tmp_path, content):
    (tmp_path / "t.csv").write_text(content, encoding="utf-8")
    return read_table(tmp_path / "t.csv", text=["id"], numbers=["x", "y", "z"], optional=["z"])


@pytest.mark.parametrize(
    "content",
    [
        "id,x,y\n007,1.5,-2\nb,3,4.25\n",
        "id;x;y\n007;1,5;-2\nb;3;4,250\n",
        "sep=;\nid;x;y;\n007;1,5;-2;\n;;;\nb;3;4,25;",
        "id\tx\ty\n007\t1,5\t\u22122\nb\t3\t4,25\n",
        "# id  x   y\n 007 1.5\t-2 \n# moved\nb   3 4.25\n",
        'Nodes, floor 2\n\n ID , X,"Y",note\n\n007,"1,5",-2,"a,\nb"\n,,,\nb, 3 ,425e-2\n',
        "id x y of the nodes\nid x y\n007 1.5 -2\nb 3 4.25\n",
        "y,id,x,z\n-2,007,1.5,\n4.25,b,3,\n",
    ],
)
def test_a_table_as_people_save_it_gives_the_clean_rows(tmp_path, content):
    assert [(row.text["id"], row.numbers) for row in read(tmp_path, content)] == [
        ("007", {"x": 1.5, "y": -2}),
        ("b", {"x": 3, "y": 4.25}),
    ]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("id,x,y\na,1,5,2,5\n", ":2: 5 cells under a header of 3"),
        ("id x y z\na 1 2\n", ":2: 3 cells under a header of 4"),
        ("id\tx\ty\na\t1,250\t2\n", ':2: "1,250" could be a decimal or thousands'),
        ("id;x;y\na;1,5;2\nb;1.250;2\n", ':3: "1.250" could be a decimal or thousands'),
        ("id,x,y\na,nan,1\n", ":2: column \"x\": 'nan' is no plain number"),
        ("id,x,y\na,1e999,1\n", "too large"),
        ("id,x,y\n\na,1,\n", ':3: column "y": it is empty'),
        ("ids,x,y\na,1,2\n", ':1: no column "id"; did you mean "ids"?'),
        ("id,x,X,y\na,1,2,3\n", 'two columns are named "x"'),
        ('id,x,y,note\na,1,2,"open\nb,3,4,\n', ":2: a quote is not closed"),
        ("id,x,y\na,1,2\nTotal,1,2\n", ":3: this looks like a row of totals"),
        ("a,1,2\n", "no header found"),
        ("id,x,y\n", "no rows"),
        ("id,x,y\n" + "a,b,c\n" * 500, "stopped after 100 errors"),
        ("id,x,y\n" + "a,1,2\n" * 200_001, "more rows than the limit"),
    ],
    ids=lambda value: value[:24],
)
def test_a_doubtful_table_is_refused_with_its_line(tmp_path, content, expected):
    with pytest.raises(InputError) as caught:
        read(tmp_path, content)
    assert expected in str(caught.value)
