"""Makes the README's picture from a real run of the console: python docs/screenshot.py [FILE.png]"""

import asyncio
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import matplotlib
from PIL import Image, ImageDraw, ImageFont
from rich.style import Style
from textual import events

from odpac.commands import Interpreter
from odpac.commands.tutorial import LESSONS
from odpac.console.screen.app import Console
from odpac.console.start import Start

SIZE = (160, 48)  # cells
CELL_WIDTH, CELL_HEIGHT, FONT_SIZE = 12, 23, 20  # pixels
SET_UP = [command for lesson in LESSONS[:3] for command in lesson.commands]
COMMANDS = (*SET_UP, "RUN 14 h", "ENT SIM.BIAS(RANGE,SCL) 40 m", "RUN 20 h", "PLOT ERROR FROM 9 h", "CHECK")
TYPED = "ENT P SIGMA 1 1 1 km "
_FONTS = Path(matplotlib.get_data_path(), "fonts", "ttf")
_DOTS = ((0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (0, 3), (1, 3))  # of a Braille character, by bit


def cells_of(app: Console) -> Iterator[tuple[int, int, str, Style]]:
    """Column, row, character and style, the widgets at the back first."""
    for widget in (app.screen, *app.screen.query("*")):
        for row, strip in enumerate(widget.render_lines(widget.region.reset_offset), widget.region.y):
            styled = [(character, segment.style) for segment in strip for character in segment.text]
            for column, (character, style) in enumerate(styled, widget.region.x):
                yield column, row, character, style or Style()


def painted(app: Console) -> Image.Image:
    image = Image.new("RGB", (SIZE[0] * CELL_WIDTH, SIZE[1] * CELL_HEIGHT))
    pen = ImageDraw.Draw(image)
    plain, bold = (
        ImageFont.truetype(_FONTS / f"DejaVuSansMono{each}.ttf", FONT_SIZE) for each in ("", "-Bold")
    )
    for column, row, character, style in cells_of(app):
        x, y = column * CELL_WIDTH, row * CELL_HEIGHT
        ink, paper = (each.get_truecolor().hex if each else None for each in (style.color, style.bgcolor))
        pen.rectangle((x, y, x + CELL_WIDTH - 1, y + CELL_HEIGHT - 1), paper)
        if 0 <= (bits := ord(character) - 0x2800) < 256:  # the font has no Braille
            for across, down in (dot for bit, dot in enumerate(_DOTS) if bits >> bit & 1):
                left, top = x + 1 + across * CELL_WIDTH // 2, y + 1 + down * CELL_HEIGHT // 4
                pen.ellipse((left, top, left + 3, top + 3), ink)
        else:
            pen.text((x, y), character, ink, bold if style.bold else plain)
        if style.underline:
            pen.line((x, y + CELL_HEIGHT - 2, x + CELL_WIDTH, y + CELL_HEIGHT - 2), ink)
    return image


async def screenshot() -> Image.Image:
    app = Console(Start())
    async with app.run_test(size=SIZE) as pilot:
        for text in (*(f"{command}\n" for command in COMMANDS), TYPED):
            app.post_message(events.Paste(text))
            await pilot.pause(0.1)
            while not app.is_settled:
                await asyncio.sleep(0.05)
        await pilot.pause(0.1)
        return painted(app)


if __name__ == "__main__":
    target = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).with_suffix(".png")
    with tempfile.TemporaryDirectory() as home:
        os.environ.update(ODPAC_HOME=home, COLORFGBG="15;0")
        os.environ.pop("NO_COLOR", None)
        Interpreter().execute("\n".join(COMMANDS))  # so that the log has no notice of compiling
        asyncio.run(screenshot()).save(target, optimize=True)
