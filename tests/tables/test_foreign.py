"""A file that is no table is called what it is."""

import gzip
import io
import zipfile

import docx
import pytest
import xlwt

import measurand as ms
from measurand.errors import FileError


def zipped(**parts):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return stream.getvalue()


def saved(document):
    stream = io.BytesIO()
    document.save(stream)
    return stream.getvalue()


def compound(stream):
    book = xlwt.Workbook()
    book.add_sheet("S")
    old, new = (name.ljust(16, "\0").encode("utf-16-le") for name in ("Workbook", stream))
    return saved(book).replace(old, new)


FILES = {
    "a PDF.*Export": b"%PDF-1.7\n1 0 obj\n",
    "Word writes.*Copy": saved(docx.Document()),
    "such as Word": compound("WordDocument"),
    "a text document": zipped(mimetype="application/vnd.oasis.opendocument.text"),
    "text document": rb"{\rtf1\ansi 1 2 3}",
    "without the password": compound("EncryptedPackage"),
    "another program's": compound("Contents"),
    "an archive.*Unpack": zipped(table="x,y\n1,2\n"),
    "archive": gzip.compress(b"x,y\n1,2\n"),
    "HTML": "\n<TABLE border=1><tr><td>1</td></tr></TABLE>".encode("utf-16"),
    "is XML": b'\xef\xbb\xbf<?xml version="1.0"?><results/>',
}


@pytest.mark.parametrize("read", [ms.read_table, ms.read_run])
@pytest.mark.parametrize("cause", FILES)
def test_the_cause_is_named(read, cause):
    with pytest.raises(FileError, match=cause):
        read(io.BytesIO(FILES[cause]))


def test_a_table_may_begin_with_a_bracket(read):
    assert read("<>,head\n1,2\n") == {"<>": [1], "head": [2]}
