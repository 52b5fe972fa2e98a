"""A hook of MkDocs. It puts each script on the gallery's page, in place of the link to it."""

import re
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]
LINK = re.compile(r"\[`(examples/\w+\.py)`\]\(\.\./\.\./\1\)\. ")


def on_page_markdown(markdown: str, **_: Any) -> str:
    return LINK.sub(lambda link: f"`{link[1]}`:\n\n```python\n{(ROOT / link[1]).read_text('utf-8')}```\n\n", markdown)
