"""ex4's readers give the same values for files as people save them, or name the cause."""

from pathlib import Path

import numpy as np
from readers import GRAVITY, InputError, read_matrix, read_motion

COLUMNS = "0.0 0.125\n0.02 -0.5\n0.04 1e-2\n"
AT2 = (
    "PEER\nA station\nACCELERATION TIME SERIES IN UNITS OF G\nNPTS=  3, DT=   .0200 SEC\n .125E+00-.500E+00\n 1.0D-02\n"
)
MATRIX = "%%MatrixMarket matrix coordinate real symmetric\n% a remark\n2 2 3\n1 1 2.5\n2 1 -1e1\n2 2 4\n"


def saved(text, encoding="utf-8"):
    Path("input").write_bytes(text.encode(encoding))
    return "input"


def savings(text):
    for encoding in ("utf-8", "utf-8-sig", "utf-16"):
        for newline in ("\n", "\r\n", "\r", " \n\n"):
            yield saved(text.replace("\n", newline), encoding)


def refused(read, text, cause):
    try:
        read(saved(text))
    except InputError as error:
        assert cause in str(error), error
    else:
        raise AssertionError(f"accepted {text!r}")


for text in (
    COLUMNS,
    AT2,
    AT2.replace("NPTS=  3, DT=   .0200 SEC", "3 0.02 NPTS, DT"),
    "time,acceleration (g)\n" + COLUMNS.replace(" ", ","),
    "El Centro 1940\n# 3 samples\n" + COLUMNS.replace(" ", ", "),
    "Zeit;Beschleunigung\n" + COLUMNS.replace(" ", ";").replace(".", ",") + ";\n",
    COLUMNS.replace(" ", "\t").replace(".", ","),
    COLUMNS.replace(".", ","),
    '"0.0","0.125"\n"0.02","\N{MINUS SIGN}0.5"\n"0.04","0.01"',
):
    for path in savings(text):
        assert np.allclose(read_motion(path), [[0, 0.02, 0.04], GRAVITY * np.array([0.125, -0.5, 0.01])]), text
assert np.allclose(read_motion(saved("t, cm/s2\n" + COLUMNS), 0.01)[1], [0.00125, -0.005, 0.0001])
for path in savings(MATRIX):
    assert read_matrix(path).toarray().tolist() == [[2.5, -10], [-10, 4]]

refused(read_motion, "", "empty")
refused(read_motion, "time,acceleration\n", "two or more")
refused(read_motion, COLUMNS + "0.04 0\n", "line 4: time must increase")
refused(read_motion, COLUMNS + "0.06 nan\n", "line 4: expected")
refused(read_motion, "#VALUE!,0.1\n" + COLUMNS, "line 1: expected")
refused(read_motion, "t NS EW\n0 1 2\n1 2 3\n", "NS, EW, as in -component")
refused(read_motion, "0.1\n0.3\n", "-interval")
refused(read_motion, "0.1 0 0.3\n0 0.2 0\n-0.1 0 0\n-0.2\n", "-interval")
assert np.allclose(read_motion(saved("t NS EW\n0 1 2\n1 2 3\nEND OF RECORD\n"), 1, None, "EW"), [[0, 1], [2, 3]])
assert np.allclose(read_motion(saved("0.1-0.2\n0.3\n"), 1, 0.5), [[0, 0.5, 1], [0.1, -0.2, 0.3]])
refused(read_motion, "t, cm/s2\n" + COLUMNS, "give -scale")
refused(read_motion, "0 0\n1 341\n", "give -scale")
refused(read_motion, AT2.replace("=  3", "=  4"), "cut short")
refused(read_motion, AT2.replace("ACCELERATION", "VELOCITY"), "give accelerations")
refused(read_matrix, MATRIX.split("\n", 1)[1], "must start like")
refused(read_matrix, MATRIX.replace("real", "complex"), "real ones")
refused(read_matrix, MATRIX.replace("2.5", "2,5"), "line 4")
refused(read_matrix, MATRIX.replace("2 2 3", "2 2 4"), "do not match")
refused(read_matrix, MATRIX.replace("2 2 3", "2 2 2"), "do not match")
refused(read_matrix, MATRIX.replace("2 2 3", "2 2 4") + "1 2 -10\n", "both triangles")
