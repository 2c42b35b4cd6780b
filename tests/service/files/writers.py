"""Tables, written as the files that people have."""

import csv
import io
import zipfile
from datetime import date, timedelta

import numpy as np
import openpyxl
import pyarrow
from pyarrow import parquet


def counts(size, mean=12, seed=0):
    return np.random.default_rng(seed).poisson(mean, size).tolist()


def days(first, size, step=1):
    return [date.fromisoformat(first) + timedelta(n * step) for n in range(size)]


def text(rows, separator=","):
    file = io.StringIO()
    csv.writer(file, delimiter=separator, lineterminator="\n").writerows(rows)
    return file.getvalue().encode()


def table(header, *columns, separator=","):
    return text([header.split(","), *zip(*columns, strict=True)], separator)


def workbook(hidden=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(list(row))
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def parquet_file(columns, **how):
    file = io.BytesIO()
    parquet.write_table(pyarrow.table(columns), file, **how)
    return file.getvalue()


def archive(members, method=zipfile.ZIP_DEFLATED):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", method) as packed:
        for name, content in members.items():
            packed.writestr(zipfile.ZipInfo(name), content, method)
    return file.getvalue()


def members_of(body):
    with zipfile.ZipFile(io.BytesIO(body)) as packed:
        return {name: packed.read(name) for name in packed.namelist()}
