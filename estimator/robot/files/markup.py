"""Parse a robot's XML file, however it was saved."""

import re
from pathlib import Path
from typing import Any

from lxml import etree

from estimator.errors import InputError
from estimator.io.text import read_text

MAX_CHARACTERS = 2**24
XACRO = "it is a xacro template; expand it first: xacro robot.xacro > robot.urdf"
_TEMPLATE = (
    "//*[not(ancestor::gazebo)][starts-with(name(), 'xacro_') or "
    "@*[name() != 'filename'][contains(., '${') or contains(., '$(find ') or contains(., '$(arg ')]]"
)


def parse_xml(path: Path) -> Any:
    """The root element, without comments. Entities are not expanded, and nothing is fetched."""
    text = re.sub(r"^\s*<\?xml[^>]*\?>", lambda match: "\n" * match[0].count("\n"), read_text(path, MAX_CHARACTERS))
    parser = etree.XMLParser(resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True)
    try:
        root = etree.fromstring(re.sub(r"<(/?)(\w+):", r"<\1\2_", text), parser)  # Gazebo's prefixes go undeclared.
    except etree.XMLSyntaxError as error:
        raise InputError(XACRO if "<xacro:" in text else f"it is not well-formed XML: {error.msg}") from None
    if root.xpath(_TEMPLATE):
        raise InputError(XACRO)
    return root
