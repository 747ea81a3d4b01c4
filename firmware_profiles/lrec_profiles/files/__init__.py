"""The one way of reading users' files: text, TOML and tables, with a place for every error."""

from lrec_profiles.files.document import Document, load_toml
from lrec_profiles.files.hints import did_you_mean, quoted
from lrec_profiles.files.key_lines import KeyPath
from lrec_profiles.files.paths import existing_file, resolve_path
from lrec_profiles.files.table import Row, read_table
from lrec_profiles.files.text import read_text

__all__ = [
    "Document",
    "KeyPath",
    "Row",
    "did_you_mean",
    "existing_file",
    "load_toml",
    "quoted",
    "read_table",
    "read_text",
    "resolve_path",
]
