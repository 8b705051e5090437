"""Reads the lists and the parameters that Open-RMF's files are made of."""

from harr_ros.loading.formats.document import Field


def items(field: Field) -> list[Field]:
    """The tools write an empty list as nothing, as `[]` or as `{}`."""
    return [] if field.value in (None, {}) else field.elements("a list")


def row(field: Field, least: int, shape: str) -> list[Field]:
    if len(fields := field.elements(shape)) < least:
        raise field.expected(shape)
    return fields


def parameter(field: Field) -> Field:
    """A building file has [type, value] where a nav graph has the value. Empty text is none."""
    if isinstance(field.value, list):
        field = field.elements("[type, value]", 2)[1]
    is_blank = isinstance(field.value, str) and not field.value.strip()
    return Field(None, field.file, field.keys, field.lines) if is_blank else field


def vertex_index(field: Field, count: int) -> int:
    if not count:
        raise field.refuse("this level has no vertices to refer to; add them")
    return field.integer(0, count - 1)
