"""The Pillow workload: two threads turn, retouch, caption and scale photographs for a gallery.

Pillow lets go of the interpreter's lock while it works on pixels, so the threads overlap.
"""

import importlib
import io
import random
import zlib
from concurrent.futures import ThreadPoolExecutor
from typing import Any

# By name, so that the type checker needs neither Pillow nor its stubs.
Image = importlib.import_module("PIL.Image")
ImageDraw = importlib.import_module("PIL.ImageDraw")
ImageEnhance = importlib.import_module("PIL.ImageEnhance")
ImageFilter = importlib.import_module("PIL.ImageFilter")
ImageOps = importlib.import_module("PIL.ImageOps")

THREADS = 2
PHOTOS = 6
CAMERAS = ((3264, 2448), (2592, 1944), (1920, 1080))
GALLERY_SIZES = (1600, 800, 200)


def photo(number: int) -> Any:
    """Smooth patches of colour, from a seed."""
    patches = Image.frombytes("RGB", (64, 48), random.Random(number).randbytes(64 * 48 * 3))
    return patches.resize(CAMERAS[number % len(CAMERAS)], Image.BILINEAR)


def captioned(image: Any, caption: str) -> Any:
    overlay = Image.new("RGBA", image.size)
    pen = ImageDraw.Draw(overlay)
    pen.rectangle((0, image.height - 80, image.width, image.height), fill=(0, 0, 0, 128))
    pen.text((20, image.height - 50), caption)
    return Image.alpha_composite(image.convert("RGBA"), overlay).convert("RGB")


def publish(number: int) -> int:
    image = photo(number)
    if number % 2:
        image = image.transpose(Image.ROTATE_90)
    image = ImageEnhance.Color(ImageOps.autocontrast(image, cutoff=1)).enhance(1.2)
    image = captioned(image, f"Photograph {number}")
    checksum = 0
    for size in GALLERY_SIZES:
        image.thumbnail((size, size))
        file = io.BytesIO()
        image.filter(ImageFilter.SHARPEN).save(file, "JPEG", quality=85)
        checksum = zlib.crc32(file.getvalue(), checksum)
    return checksum


def main() -> None:
    with ThreadPoolExecutor(THREADS) as pool:
        print("checksums", *pool.map(publish, range(PHOTOS)))


if __name__ == "__main__":
    main()
