"""The Chinese, Japanese and Korean characters of one page as a small font, for readers who have none."""

import base64
import unicodedata
from io import BytesIO

from shakegrid.products.figures.fonts import cjk_font_file

#: About 300 bytes each. Further characters are left to the reader's own fonts.
MAX_CHARACTERS = 2000


def font_face(text: str) -> str:
    """CSS that defines the family "Report CJK" for `text`. Empty if it has no such characters."""
    wide = [each for each in set(text) if unicodedata.east_asian_width(each) in ("W", "F", "H")]
    if not wide:
        return ""
    from fontTools import subset

    options = subset.Options(layout_features=[], hinting=False, desubroutinize=True, flavor="woff")
    options.drop_tables += ["GSUB", "GPOS", "GDEF", "BASE", "vhea", "vmtx", "VORG"]
    stream = BytesIO()
    with subset.load_font(cjk_font_file(), options, dontLoadGlyphNames=True) as font:
        subsetter = subset.Subsetter(options)
        subsetter.populate(text="".join(sorted(wide)[:MAX_CHARACTERS]))
        subsetter.subset(font)
        subset.save_font(font, stream, options)
    data = base64.b64encode(stream.getvalue()).decode()
    return f'@font-face {{ font-family: "Report CJK"; src: url(data:font/woff;base64,{data}); }}'
