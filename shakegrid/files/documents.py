"""JSON and XML documents, within limits on size and nesting."""

import json
import re
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from shakegrid.errors import InputError
from shakegrid.files.encodings import decode
from shakegrid.files.text import decompress, read_bytes

MAX_DOCUMENT_BYTES = 100_000_000
MAX_DEPTH = 64
#: JSON arrays and objects, or XML elements. Each costs far more memory than the bytes that spell it.
MAX_NODES = 2_000_000

# Half of a surrogate pair, left where a name was cut short, could not be written to any output.
_ESCAPES = re.compile(r"(?i)(\\\\|\\ud[89ab]\w\w\\ud[c-f]\w\w)|\\ud[89a-f]\w\w")


def read_json(path: str | Path, *, encoding: str | None = None, max_bytes: int = MAX_DOCUMENT_BYTES) -> Any:
    """The value that a JSON file holds."""
    return parse_json(read_bytes(path, max_bytes=max_bytes), str(path), encoding=encoding)


def read_xml(
    path: str | Path, *, encoding: str | None = None, max_bytes: int = MAX_DOCUMENT_BYTES
) -> Element:
    """The root of an XML file, with no namespaces on tags or attributes."""
    return parse_xml(read_bytes(path, max_bytes=max_bytes), str(path), encoding=encoding)


def parse_json(data: bytes | str, label: str, *, encoding: str | None = None) -> Any:
    """As `read_json`, for content in memory. `label` names it in messages."""
    if isinstance(data, bytes):
        data = decode(decompress(data, label, MAX_DOCUMENT_BYTES), label, encoding)
    if not data or data.isspace():
        raise InputError(f"{label} is empty. Check that it was saved or downloaded whole.")
    if data.count("[") + data.count("{") > MAX_NODES or data.count(",") > 4 * MAX_NODES:
        raise _too_many(label)
    if "\\ud" in data or "\\uD" in data:
        data = _ESCAPES.sub(lambda match: match[1] or "\ufffd", data)
    try:
        value = json.loads(data)
    except RecursionError:
        raise _too_deep(label) from None
    except json.JSONDecodeError as error:
        raise InputError(
            f"{label}, line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}). "
            "Correct it, or check that the file is complete."
        ) from None
    except ValueError:
        raise InputError(f"{label} holds a number with thousands of digits. Correct it.") from None
    _check_depth(value, label)
    return value


def _check_depth(value: Any, label: str) -> None:
    level = [[value]]
    for _ in range(MAX_DEPTH + 1):
        level = [
            child
            for parent in level
            for child in (parent.values() if type(parent) is dict else parent)
            if type(child) in (dict, list)
        ]
        if not level:
            return
    raise _too_deep(label)


def parse_xml(data: bytes | str, label: str, *, encoding: str | None = None) -> Element:
    """As `read_xml`, for content in memory. An inline DTD is passed over; entities are refused."""
    if isinstance(data, bytes):
        data = decompress(data, label, MAX_DOCUMENT_BYTES)
        declared = re.match(rb"""\s*<\?xml[^>]{0,100}encoding=["'](?!(?i:utf|us-ascii))([\w-]+)""", data)
        data = decode(data, label, encoding or (declared[1].decode() if declared else None))
    if data.count("<") - data.count("</") > MAX_NODES:
        raise _too_many(label)
    builder = TreeBuilder()
    depth = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        if depth > MAX_DEPTH:
            raise _too_deep(label)
        plain = {key.rpartition(":")[2]: text for key, text in attributes.items() if key[:5] != "xmlns"}
        builder.start(tag.rpartition(":")[2], plain)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag.rpartition(":")[2])

    def refuse_entity(name: str, *_: Any) -> None:
        raise InputError(f"{label} declares the XML entity '{name}'. Entities are not read: write it out.")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.specified_attributes = True  # a DTD's defaults could repeat a long text in every element
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = refuse_entity
    body = data.lstrip()
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        line = error.lineno + data.count("\n", 0, len(data) - len(body))
        raise InputError(
            f"{label}, line {line}: not valid XML ({expat.ErrorString(error.code)}). "
            "Correct it, or check that the file is complete."
        ) from None
    return builder.close()


def _too_deep(label: str) -> InputError:
    return InputError(
        f"{label} is nested more than {MAX_DEPTH} levels deep. Check that it is the right file."
    )


def _too_many(label: str) -> InputError:
    return InputError(f"{label} has more than {MAX_NODES:,} elements. Keep only the part that is needed.")
