"""The comments of OpenQASM and DITQASM, as parts of regular expressions."""

# A `/*` that is never closed is no comment, so a reader meets it and can refuse it.
COMMENT = r"//[^\n]*+|/\*(?:[^*]++|\*(?!/))*+\*/"
SPACE_AND_COMMENTS = rf"(?:\s++|{COMMENT})*+"

UNCLOSED_COMMENT = "the comment that `/*` opens here is never closed"
