"""The files and fields of results, from `yawcast.fields`."""

from docs.generate.markdown import prose, table
from yawcast import fields


def page() -> list[str]:
    parts = ["# Result fields", prose(fields).partition("\n\n")[2]]
    for document in fields.DOCUMENTS:
        rows = [
            (", ".join(f"`{key}`" for key in keys.split()), text)
            for keys, text in document.fields.items()
        ]
        parts += [f"## {document.title}", document.about, table(["Name", "Meaning"], rows)]
    return parts
