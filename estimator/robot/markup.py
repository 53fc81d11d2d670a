"""Parse a robot's XML file, however it was saved."""

import re
from pathlib import Path
from typing import Any

from lxml import etree

from estimator.errors import InputError
from estimator.io.text import read_text

MAX_CHARACTERS = 2**24


def parse_xml(path: Path) -> Any:
    """The root element, without comments. Entities are not expanded, and nothing is fetched."""
    text = re.sub(r"^\s*<\?xml[^>]*\?>", lambda match: "\n" * match[0].count("\n"), read_text(path, MAX_CHARACTERS))
    if re.search(r"<xacro:|\$\{|\$\((find|arg) ", _without_comments_and_paths(text)):
        raise InputError("it is a xacro template; expand it first: xacro robot.xacro > robot.urdf")
    parser = etree.XMLParser(resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True)
    try:
        return etree.fromstring(re.sub(r"<(/?)(\w+):", r"<\1\2_", text), parser)  # Gazebo's prefixes go undeclared.
    except etree.XMLSyntaxError as error:
        raise InputError(f"it is not well-formed XML: {error.msg}") from None


def _without_comments_and_paths(text: str) -> str:
    return re.sub(r"<!--.*?-->|<gazebo\b(?:[^>]*/>|.*?</gazebo>)|filename=\"[^\"]*\"", "", text, flags=re.DOTALL)
