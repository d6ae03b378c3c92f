import gzip
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from shakegrid import notices
from shakegrid.errors import InputError, OutputError
from shakegrid.files import documents
from shakegrid.files.atomic import replacing
from shakegrid.files.documents import parse_json, parse_xml
from shakegrid.files.encodings import decode
from shakegrid.files.text import read_bytes, read_text

TEXT = "台站,Sévérac,益城\n1,2,3\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_unicode_is_recognised_without_a_warning(encoding, newline):
    with notices.collect() as warnings:
        assert decode(TEXT.replace("\n", newline).encode(encoding), "a") == TEXT
    assert not warnings


@pytest.mark.parametrize(
    ("text", "encoding", "name"),
    [
        ("台站,经度,纬度,峰值加速度\n积石山,1,2,3", "gbk", "GBK"),
        ("İstasyon;İl\n4614;Kahramanmaraş\n3129;Muğla", "cp1254", "Turkish"),
        ("id,name\n1,Hveragerði\n2,Þjórsárbrú\n3,Húsavík", "cp1252", "Western"),
        ("id,lon\n汶川,1\n岷县,2", "gbk", "GBK"),
        ("id,lon\n奔扯靳茎,1", "gbk", "GBK"),
        ("観測点名,経度,緯度\n益城,1,2", "cp932", "Shift-JIS"),
        ("id,lon\n熊本,1", "cp932", "Shift-JIS"),
        ("測站,經度,緯度\n花蓮,1,2\n太魯閣,1,2", "big5", "Big5"),
        ("id,PGA (cm/s²),lat (°)\nSévérac,1,2\nSão João,1,2", "cp1252", "1252"),
        ("id,lon\nConceição,1\nMüller,2", "cp1252", "1252"),
        ("id,долгота\nИркутск,1", "cp1251", "1251"),
    ],
)
def test_a_code_page_is_inferred_and_named(text, encoding, name):
    with notices.collect() as warnings:
        assert decode(text.encode(encoding), "a") == text
    assert name in warnings[0]


def test_a_stated_encoding_is_used_but_never_spoils_unicode():
    assert decode("Kahramanmaraş".encode("cp1254"), "a", "cp1254") == "Kahramanmaraş"
    assert decode(TEXT.encode(), "a", "gbk") == TEXT
    for wrong in ("klingon", "base64"):
        with pytest.raises(InputError, match="not a text encoding"):
            decode(b"a", "a", wrong)


def test_one_stray_byte_does_not_turn_utf8_into_a_code_page():
    with pytest.raises(InputError, match="line 2"):
        decode("Sévérac,Müller\n".encode() + b"Jos\xe9\n", "a")


def test_gzip_is_recognised_by_content_and_damage_is_named(tmp_path):
    path = tmp_path / "台站 list.csv"
    path.write_bytes(gzip.compress(TEXT.encode()))
    assert read_text(path) == TEXT
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(InputError, match="incomplete gzip"):
        read_text(path)


def test_a_file_that_expands_past_the_limit_is_refused_in_little_memory(tmp_path):
    path = tmp_path / "large.gz"
    path.write_bytes(gzip.compress(bytes(1_000_000)) * 1000)
    tracemalloc.start()
    with pytest.raises(InputError, match="decompressed, is larger than the limit of 40 MB"):
        read_bytes(path, max_bytes=40_000_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10_000_000


def test_missing_files_folders_and_binary_files_are_named(tmp_path):
    (tmp_path / "a.png").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)))
    for name, cause in [("b.csv", "does not exist"), (".", "is a folder"), ("a.png", "not a text file")]:
        with pytest.raises(InputError, match=cause):
            read_text(tmp_path / name)


@pytest.mark.parametrize("depth", [70, 200_000])
def test_deep_nesting_is_refused(depth):
    with pytest.raises(InputError, match="nested"):
        parse_json("[" * depth + "]" * depth, "a")
    with pytest.raises(InputError, match="nested"):
        parse_xml("<a>" * depth + "</a>" * depth, "a")


def test_too_many_elements_are_refused(monkeypatch):
    monkeypatch.setattr(documents, "MAX_NODES", 10)
    with pytest.raises(InputError, match="elements"):
        parse_json("[" + "[]," * 20 + "[]]", "a")
    with pytest.raises(InputError, match="elements"):
        parse_xml("<a>" + "<b/>" * 20 + "</a>", "a")


def test_xml_loses_its_namespaces_and_keeps_its_declared_encoding():
    text = (
        '\n<?xml version="1.0" encoding="Shift_JIS"?><!DOCTYPE a [<!ELEMENT a ANY>]>'
        '<a xmlns="urn:a" xmlns:q="urn:q"><q:b q:name="益城">1 &amp; 2</q:b></a>'
    )
    child = parse_xml(text.encode("shift_jis"), "a").find("b")
    assert (child.attrib, child.text) == ({"name": "益城"}, "1 & 2")


def test_xml_entities_are_refused():
    with pytest.raises(InputError, match="entity 'x'"):
        parse_xml('<!DOCTYPE a [<!ENTITY x "long">]><a>&x;</a>', "a")


def test_half_a_surrogate_pair_does_not_reach_the_outputs():
    assert parse_json(r'["\ud842\udfb7", "a\ud842", "\\ud842"]', "a") == ["𠮷", "a\ufffd", r"\ud842"]


def test_syntax_errors_name_their_line():
    with pytest.raises(InputError, match="a, line 2"):
        parse_json('{"a":\n,}', "a")
    with pytest.raises(InputError, match="a, line 3"):
        parse_xml("\n<a>\n</b>", "a")


@given(st.binary(max_size=60))
def test_any_bytes_give_text_or_a_message(data):
    try:
        assert "\r" not in decode(data, "a")
    except InputError as error:
        assert str(error).startswith("a")


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("old")
    with pytest.raises(OutputError, match="No space"), replacing(path) as partial:
        partial.write_text("half")
        raise OSError(28, "No space left on device")
    assert [entry.read_text() for entry in tmp_path.iterdir()] == ["old"]
