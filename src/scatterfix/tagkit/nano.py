"""A tag's firmware for the Arduino Nano: a sketch, and an image of it if `avr-gcc` is installed."""

import shutil
import subprocess
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory

from scatterfix.errors import InputError
from scatterfix.tagkit.sources import firmware_source
from scatterfix.tagkit.timers import NANO, Setting

_COMPILE = "avr-gcc -mmcu=atmega328p -Os -Wall -Werror tag.c -o tag.elf"
_CONVERT = "avr-objcopy -O ihex tag.elf tag.hex"


def nano_files(name: str, setting: Setting) -> dict[str, bytes]:
    """The files by their paths. The Arduino IDE wants a sketch in a folder of its own name."""
    sketch = (
        f"// {setting.shift_hz:.1f} Hz\n"
        f"#define CLOCK_SELECT {NANO.prescalers.index(setting.prescaler) + 1}\n"
        f"#define HALF_PERIOD {setting.half_period}UL\n\n{firmware_source('nano', 'tag.c')}"
    )
    files = {f"{name}/{name}.ino": sketch.encode()}
    if shutil.which("avr-gcc"):
        files[f"{name}.hex"] = _compiled(sketch)
    return files


@lru_cache(maxsize=256)  # tags that share a shift share an image
def _compiled(sketch: str) -> bytes:
    with TemporaryDirectory() as folder:
        Path(folder, "tag.c").write_text(sketch, "utf-8")
        for command in _COMPILE.split(), _CONVERT.split():
            done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
            if done.returncode:
                said = done.stderr.strip().partition("\n")[0]
                raise InputError(f"{command[0]} failed: {said}. Is avr-libc installed?")
        return Path(folder, "tag.hex").read_bytes()
