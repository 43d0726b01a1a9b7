"""Readers for ex4.py: Matrix Market matrices, and ground motions as two columns or in PEER's AT2 format."""

import codecs
import csv
import io
import re
import unicodedata
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse
from numpy.typing import NDArray

Array = NDArray[np.float64]
Sparse = Any  # a scipy.sparse.csr_matrix; SciPy ships no types

GRAVITY = 9.80665
NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?"
REMARK = r"^%.*|#(?![A-Z/0]+[!?]|N/A).*"  # but not a spreadsheet's #VALUE!


class InputError(Exception):
    """Something that the user can put right; the message says how."""


def read_lines(path: str) -> list[tuple[int, str]]:
    """Return the lines that are not blank, with their numbers, whatever the encoding and the line ends."""
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    # Numbers are ASCII in every code page, so what does not decode can only spoil a title, or raise an error later.
    text = data.decode("utf-16" if utf16 else "utf-8-sig", errors="replace")
    if "\0" in text:
        raise InputError(f"{path}: not a text file; unpack it, or save it as UTF-8 text")
    text = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")
    lines = [(i, line.strip()) for i, line in enumerate(text.splitlines(), 1) if line.strip(" \t,;\x1a")]
    if not lines:
        raise InputError(f"{path}: the file is empty")
    return lines


def to_float(text: str) -> float:
    """Convert a NUMBER, which may have Fortran's exponent letter."""
    return float(text.lower().replace("d", "e"))


def read_matrix(path: str) -> Sparse:
    """Read a real Matrix Market file."""
    lines = read_lines(path)
    banner = lines[0][1].lower().split()
    if len(banner) != 5 or banner[0] != "%%matrixmarket":
        raise InputError(f"{path}: must start like '%%MatrixMarket matrix coordinate real symmetric' (or general)")
    if banner[3] not in ("real", "integer"):
        raise InputError(f"{path}: holds {banner[3]} entries, and must hold real ones")
    body = [(i, line) for i, line in lines if not line.startswith("%")]
    row = re.compile(rf"\d+\s+\d+\s+{NUMBER}" if banner[2] == "coordinate" else rf"{NUMBER}|\d+\s+\d+")
    for i, line in body:
        if not row.fullmatch(line):
            raise InputError(f"{path}, line {i}: cannot read '{line}'; use decimal points, and blanks between numbers")
    text = "\n".join([" ".join(["%%MatrixMarket", *banner[1:]]), *(line.lower().replace("d", "e") for _, line in body)])
    try:
        entries = scipy.sparse.coo_matrix(scipy.io.mmread(io.BytesIO(f"{text}\n".encode())), dtype=float)
    except (ValueError, IndexError) as error:
        raise InputError(f"{path}: the entries do not match the banner and the line of sizes ({error})") from None
    if banner[2] == "coordinate" and banner[4] != "general":
        sides = {int(np.sign(int(line.split()[0]) - int(line.split()[1]))) for _, line in body[1:]}
        if {-1, 1} <= sides:
            raise InputError(f"{path}: is marked {banner[4]} but holds both triangles; mark it general")
    if not np.isfinite(entries.data).all():
        raise InputError(f"{path}: has an entry that is not finite")
    return entries.tocsr()


def parse_at2(path: str, lines: list[tuple[int, str]], last: int) -> tuple[Array, Array]:
    """Parse a PEER record whose header ends with lines[last]."""
    sizes = re.findall(NUMBER, lines[last][1])
    if len(sizes) < 2 or not sizes[0].isdigit() or re.search(r"\d,\d+\s*SEC", lines[last][1], re.IGNORECASE):
        raise InputError(f"{path}, line {lines[last][0]}: expected a line like 'NPTS= 2000, DT= 0.02 SEC'")
    values: list[float] = []
    for i, line in lines[last + 1 :]:
        fields = re.sub(r"(?<=\d)-", " -", line).split()  # in fixed columns, a minus sign may touch its neighbour
        if not all(re.fullmatch(NUMBER, field) for field in fields):
            raise InputError(f"{path}, line {i}: cannot read '{line}'; use decimal points, and blanks between numbers")
        values += map(to_float, fields)
    if len(values) != int(sizes[0]):
        raise InputError(f"{path}: NPTS is {sizes[0]}, but {len(values)} values follow; the file may be cut short")
    return to_float(sizes[1]) * np.arange(len(values), dtype=np.float64), np.array(values)


def split_row(line: str) -> list[str]:
    """Split at semicolons or tabs, else at commas, else at blanks. Commas inside a field are decimal commas."""
    line = re.sub(r"[ ,]*\t\s*", ";", line) if ";" not in line else line
    decimal_commas = "." not in line and re.fullmatch(r"\S*[^\s,]\s+[^\s,]\S*", line)
    delimiter = ";" if ";" in line else "," if "," in line and not decimal_commas else " "
    fields = next(csv.reader([line.rstrip(",; ")], delimiter=delimiter, skipinitialspace=True))
    return [field.strip().replace(",", ".") for field in fields]


def parse_rows(path: str, lines: list[tuple[int, str]]) -> tuple[list[tuple[int, str, list[float]]], list[str]]:
    """Return the rows of numbers with their lines, and the text above them. Words below them are a trailer."""
    header: list[str] = []
    rows: list[tuple[int, str, list[float]]] = []
    while lines and not re.search(r"\d", lines[-1][1]):
        lines = lines[:-1]
    for i, line in lines:
        fields = split_row(re.sub(r"(?<=\d)-", " -", re.sub(REMARK, "", line)))
        numeric = [bool(re.fullmatch(NUMBER, field)) for field in fields]
        if fields and all(numeric):
            rows.append((i, line, [to_float(field) for field in fields]))
        elif not fields or not (rows or (any(numeric) if len(fields) <= 2 else all(numeric[:2]))):
            header.append(line)
        else:
            raise InputError(f"{path}, line {i}: expected numbers, not '{line}'; a remark needs a # before it")
    return rows, header


def choose_column(path: str, width: int, header: list[str], component: str | None) -> int:
    """Return the index of the column of accelerations, after that of time."""
    titles = split_row(header[-1].lstrip("#% ")) if header else []
    titles = titles[1:] if len(titles) == width else [str(k) for k in range(1, width)]
    if component is None and width == 2:
        return 1
    if component not in titles:
        raise InputError(f"{path}: choose one of its components, {', '.join(titles)}, as in -component {titles[0]}")
    return 1 + titles.index(component)


def parse_columns(
    path: str, lines: list[tuple[int, str]], interval: float | None, component: str | None
) -> tuple[Array, Array, str]:
    """Parse rows of time and accelerations or, given their interval, of accelerations alone."""
    rows, header = parse_rows(path, lines)
    if not rows:
        return np.zeros(0), np.zeros(0), ""
    width = len(rows[0][2])
    steps = np.diff([row[0] for _, _, row in rows])
    timed = width > 1 and (steps > 0).sum() >= 0.9 * len(steps) - 1
    if interval is not None:
        if timed and len(steps) > 2 and np.allclose(steps, steps[0], rtol=1e-3):
            raise InputError(f"{path}: its first column is time already; leave out -interval")
        values = np.array([value for _, _, row in rows for value in row])
        return interval * np.arange(len(values), dtype=np.float64), values, " ".join(header)
    if not timed:
        raise InputError(f"{path}: has no column of time; give the time between its samples, as in -interval 0.02")
    for k, (i, line, row) in enumerate(rows):
        if len(row) != width:
            raise InputError(f"{path}, line {i}: expected {width} columns, not '{line}'")
        if k and steps[k - 1] <= 0:
            raise InputError(f"{path}, line {i}: time must increase, and be in the first column: '{line}'")
    table = np.array([row for _, _, row in rows])
    return table[:, 0], table[:, choose_column(path, width, header, component)], " ".join(header)


def read_motion(
    path: str, scale: float | None = None, interval: float | None = None, component: str | None = None
) -> tuple[Array, Array]:
    """Return times, and accelerations times `scale`. By default they are read as g, and returned in m/s^2."""
    lines = read_lines(path)
    last = next((k for k, (_, line) in enumerate(lines[:10]) if re.search(r"NPTS.*DT", line, re.IGNORECASE)), None)
    if last is None or lines[last][1][0] in "#%":
        time, values, header = parse_columns(path, lines, interval, component)
    else:
        time, values = parse_at2(path, lines, last)
        header = " ".join(line for _, line in lines[:last])
    if len(time) < 2 or time[1] <= time[0] or not np.isfinite([time, values]).all():
        raise InputError(
            f"{path}: needs two or more finite samples, at increasing times, as two columns or as PEER AT2"
        )
    if found := re.search(r"(velocity|displacement) time (series|history)|[(\[_]ms\b", header, re.IGNORECASE):
        raise InputError(f"{path}: the header says '{found[0]}'; give accelerations against time in seconds")
    units = re.search(r"(?<![a-z])([cm]?m|in|ft)\s*[/_]\s*s|\bgals?\b", header, re.IGNORECASE)
    if scale is None and (units or abs(values).max() > 5):
        sign = f"its header says '{units[0]}'" if units else f"it reaches {abs(values).max():g}"
        raise InputError(f"{path}: seems not to be in g, since {sign}; give -scale, the factor to the model's units")
    return time, values * (GRAVITY if scale is None else scale)
