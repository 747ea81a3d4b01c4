"""The picture that lies beneath the maps."""

import io
import warnings
from pathlib import Path

from lrec_ctl.site.design_tables import FloorPlanTable
from lrec_ctl.site.picture import FloorPlan
from lrec_ctl.site.reading import Reading
from lrec_ctl.site.schema import SiteTable
from lrec_profiles.errors import InputError
from lrec_profiles.files import existing_file, quoted, resolve_path

MAX_BYTES = 20 * 2**20
MAX_PIXELS = 40_000_000
# It is kept in memory and sent to each dashboard, so it is shrunk to this along its longer side.
KEPT_PX = 1600
# A picture this many times wider or narrower than the floor has a mistake in its scale.
ODD_SCALE = 10
# Without a unit, this much wider may be feet.
ODD_BARE_SCALE = 3


def read_floor_plan(reading: Reading) -> FloorPlan | None:
    table, site = reading.table("floor_plan", FloorPlanTable), reading.table("site", SiteTable)
    if table is None:
        return None
    at = ("floor_plan", "file")
    picture = reading.attempt(at, lambda: _read(existing_file(table.file, reading.folder)))
    if picture is None or site is None:
        return None
    png, (across_px, up_px) = picture
    width_m = table.width_m or (table.pixel_m or 0.0) * across_px
    xs, ys = zip(*site.area, strict=True)
    west, south = table.origin or (min(xs), min(ys))
    east, north = west + width_m, south + width_m * up_px / across_px
    key, floor_m = "width_m" if table.width_m else "pixel_m", max(xs) - min(xs)
    is_bare = not isinstance(reading.document.data["floor_plan"][key], str)
    if not 1 / ODD_SCALE <= width_m / floor_m <= (ODD_BARE_SCALE if is_bare else ODD_SCALE):
        message = f"the picture is {width_m:g} m wide and the floor {floor_m:g} m; check its scale"
        mend = 'and write its unit, such as "40 ft" or "2 cm"; it is no count of pixels'
        reading.warn(("floor_plan", key), f"{message}, {mend}")
    elif west >= max(xs) or east <= min(xs) or south >= max(ys) or north <= min(ys):
        reading.warn(("floor_plan", "origin"), "the picture lies off the floor; check its origin")
    return FloorPlan(resolve_path(table.file, reading.folder), png, (west, south, east, north))


def _read(path: Path) -> tuple[bytes, tuple[int, int]]:
    """As a small grey PNG with no metadata, and the size in pixels that the file has."""
    from PIL import Image, ImageOps, UnidentifiedImageError

    name = quoted(path.name)
    too_large = InputError(
        f"{name} is over the limit of {MAX_BYTES // 2**20} MB and {MAX_PIXELS // 10**6} million "
        "pixels; save it smaller"
    )
    if not path.is_file():
        raise InputError(f"{name} is a folder or a device; name a PNG or JPEG file")
    if path.stat().st_size > MAX_BYTES:
        raise too_large
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            Image.open(path, "r", ("PNG", "JPEG")) as file,
        ):
            if file.width * file.height > MAX_PIXELS:
                raise Image.DecompressionBombError
            upright = ImageOps.exif_transpose(file)
    except Image.DecompressionBombError:
        raise too_large from None
    except UnidentifiedImageError:
        raise InputError(f"{name} is no PNG or JPEG picture; export it as one") from None
    except (OSError, ValueError, SyntaxError) as error:
        why = getattr(error, "strerror", None) or error
        raise InputError(f"{name} cannot be read ({why}); save or copy it again") from None
    size = upright.size
    if upright.mode.startswith("I"):  # 16 bits, which a plain conversion would clip to white.
        upright = upright.convert("I").point(lambda value: value * (1 / 257))
    shades = (
        upright.convert("RGBA").convert("LA")
        if upright.has_transparency_data
        else upright.convert("L")
    )
    shades.thumbnail((KEPT_PX, KEPT_PX))
    paper = Image.new("L", shades.size, "white")
    paper.paste(
        shades.getchannel("L"), mask=shades.getchannel("A") if shades.mode == "LA" else None
    )
    paper.save(png := io.BytesIO(), "PNG")
    return png.getvalue(), size
