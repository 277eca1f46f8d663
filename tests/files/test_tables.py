import codecs

import pytest

import ivs_core as ivs

CLEAN = "x,u\n-1.5,0.25\n2,1e-3\n"
POINTS = [[-1.5, 0.25], [2, 0.001]]


@pytest.fixture
def read(tmp_path):
    def read(content, names=("x", "u")):
        path = tmp_path / "start.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return ivs.read_points(path, names).tolist()

    return read


FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-le"),
    "UTF-32": CLEAN.encode("utf-32"),
    "code page": ("Départ – été\n" + CLEAN).encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.strip(),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": "x;u\n-1,5;0,25\n2;1,0E-03\n",
    "quoted decimal commas": 'x,u\n"-1,5","0,25"\n2,"0,001"\n',
    "tabs": CLEAN.replace(",", "\t"),
    "tabs and decimal commas": "x\tu\n-1,5\t0,25\n2\t0,001\n",
    "spaces": "  x    u\n-1.5  0.25\n   2  1D-3\n",
    "padding": " x , u \n -1.5 ,\u00a00.25\n2, 1e-3\n",
    "title": "Starting points,\n2024,5\n" + CLEAN,
    "title that names the columns": "Values of x and u\nfrom Monday\n" + CLEAN,
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "empty rows": "\n,\nx,u\n\n-1.5,0.25\n,\n  \n2,1e-3\n,\n\n",
    "empty columns": ",x,,u,\n,-1.5,,0.25,\n,2,,1e-3,\n",
    "another order": "u,x\n0.25,-1.5\n1e-3,2\n",
    "another case": CLEAN.replace("x,u", "X,U"),
    "exact case first": "X,x,u\n9,-1.5,0.25\n9,2,1e-3\n",
    "other columns": 'n,x,note,u\n# 1,-1.5,"a, b",0.25\n#2,2,"two\nlines",1e-3\n',
    "comments": "# x u\n-1.5 0.25\n# 7 8\n2 1e-3\n",
    "minus sign": CLEAN.replace("-", "−"),
    "no header": CLEAN[4:],
    "no header, decimal commas": "-1,5;0,25\n2;0,001\n",
    "all at once": "Start;;\r\n;;\r\nU;X;\r\n0,25;-1,5;\r\n;;\r\n0,001;2;\r\n".encode("utf-16"),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_table_as_people_save_it(read, form):
    assert read(FORMS[form]) == POINTS


def test_the_names_choose_the_code_page(read):
    assert read("θ,t\n1,2\n".encode("cp1253"), ["t", "θ"]) == [[2, 1]]


def test_the_separator_or_another_number_settles_the_decimal_mark(read):
    assert read("x;u\n0;1,125\n") == read("x,u\n0,1.125\n") == [[0, 1.125]]
    assert read("x;u\n0.5;1.125\n") == read("x\tu\n0,5\t1,125\n") == [[0.5, 1.125]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", ": The file is empty"),
        ("x,u\n", "line 1: There is no point"),
        ("title\nx,v\n0,1\n", "line 2: .*has no u"),
        ("x (cm),u\n0,1\n", "line 1: .*has no x"),
        ("# u v\n0 1\n", "line 1: .*has no x"),
        ("0,1,2\n", "line 1: Expected a header"),
        ("x,u,u\n0,1,2\n", "line 1: It is not clear which column is u"),
        ("x,u\n\n0,nan\n", "line 3: u is 'nan', not a finite"),
        ("x,u\n0,1e999\n", "line 2: u is '1e999'"),
        ("x,u\n0,1_0\n", "line 2: u is '1_0'"),
        ("x,u\n0,\n1,2\n", "line 2: u is empty"),
        ("x,u\n#DIV/0!,1\n1,2\n", "line 2: x is '#DIV/0!'"),
        ("#N/A,1\n1,2\n", "line 1: x is '#N/A'"),
        ("x,u,e\n0,1,2\n3,4", "line 3: Expected 3 cells"),
        ("x,u\n0,5,1,5\n", "line 2: .*Decimal commas need semicolons"),
        ('x,u,n\n0,1,"a\nb"\n2,?,c\n', "line 4: u is '\\?'"),
        ('x,u,n\n0,1,"\n2,3,"\n', "line 2: A quotation mark"),
        ("x;u\n0,5;1\n1;1.234\n", "line 3: '1.234' has a point, and '0,5' on line 2"),
        ("x;u\n0;1.234\n", "line 2: The point in 1.234 may mark decimals or thousands"),
        ("x\tu\n0\t1,234\n", "line 2: The comma in 1,234 may mark"),
        ("x;u\n0;1.234,5\n", "line 2: .*no mark between thousands"),
        (b"PK\x03\x04workbook", ": The file is a workbook"),
        (b"x,u\n0,\x001\n" + b"0,1\n" * 9, "line 2: There is binary data"),
        (CLEAN.encode("utf-16")[:-1], "line 3: .*UTF-16-LE but breaks off"),
    ],
)
def test_a_fault_names_the_file_the_line_and_the_cause(read, content, message):
    with pytest.raises(ivs.InputError, match=rf"start\.csv(, )?{message}"):
        read(content)


def test_the_case_is_not_guessed_where_it_tells_names_apart(read):
    assert read("R,r\n1,2\n", ["r", "R"]) == [[2, 1]]
    with pytest.raises(ivs.InputError, match="not clear"):
        read("AB,t\n1,2\n", ["t", "ab", "Ab"])
