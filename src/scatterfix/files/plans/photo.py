"""Plans that are pixels already: a screenshot, a scan, or a phone's photo."""

import io
from contextlib import suppress

from PIL import ExifTags, Image, ImageOps

from scatterfix.errors import InputError
from scatterfix.files.plans.picture import (
    LONGEST_SIDE_PX,
    Options,
    PlanPicture,
    encoded,
    picture_format,
)

MAX_PIXELS = 70_000_000
MAX_JPEG_PIXELS = 210_000_000  # a JPEG is decoded at a fraction of its size
_PHOTO_FORMATS = ("JPEG", "MPO", "HEIF")  # MPO is a JPEG with a second picture in it


def read(data: bytes, options: Options) -> PlanPicture:
    """A small, upright PNG, JPEG or WebP stays as it is. Any other picture is made into one."""
    Image.MAX_IMAGE_PIXELS = None  # the limits above replace Pillow's, in this process alone
    with suppress(ImportError):
        import pillow_heif

        pillow_heif.register_heif_opener()
    try:
        image = Image.open(io.BytesIO(data))
        limit = MAX_JPEG_PIXELS if picture_format(data) == "jpeg" else MAX_PIXELS
        if image.width * image.height > limit:
            raise InputError(
                f"The picture has over {limit // 10**6} million pixels. Scale it down."
            )
        shrink = min(1, LONGEST_SIDE_PX / max(image.size))
        # A tenth of slack lets a 50-megapixel JPEG be decoded at half its size.
        image.draft(
            None, (int(0.9 * shrink * image.width) + 1, int(0.9 * shrink * image.height) + 1)
        )
        image.load()
        is_upright = image.getexif().get(ExifTags.Base.Orientation, 1) == 1
        if shrink == 1 and is_upright and picture_format(data):
            return PlanPicture(data)
        return PlanPicture(encoded(_for_browsers(image), image.format in _PHOTO_FORMATS))
    except InputError:
        raise
    except (OSError, SyntaxError, ValueError, EOFError, RuntimeError):
        raise InputError("The picture is damaged or cut short. Export it again.") from None


def _for_browsers(image: Image.Image) -> Image.Image:
    ImageOps.exif_transpose(image, in_place=True)
    if image.mode.startswith("I;16"):
        image = image.convert("I").point(lambda value: value * (1 / 256))
    grey = image.mode in ("1", "L", "I", "F")
    mode = "RGBA" if image.has_transparency_data else "L" if grey else "RGB"
    if image.mode != mode:
        image = image.convert(mode)
    image.thumbnail((LONGEST_SIDE_PX, LONGEST_SIDE_PX))
    if mode == "RGBA":
        image = Image.alpha_composite(Image.new(mode, image.size, "white"), image).convert("RGB")
    return image
