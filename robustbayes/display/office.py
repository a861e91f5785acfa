"""Tables for Word and Excel. A user's text stays text in both."""

import io
import math
import re

import docx
import openpyxl
import pandas as pd
from docx.document import Document
from docx.enum.section import WD_ORIENT
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.oxml.table import CT_Row
from docx.shared import Inches, Length, Pt
from docx.table import _Cell as WordCell
from openpyxl.cell import Cell
from openpyxl.styles import Alignment, Border, Font, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet

from robustbayes.display.page import Grid, Page, visible

_MOST_UPRIGHT = 105  # characters across a table, beyond which the page is turned
_TYPE_SIZES = (10, 9, 8)  # points
_NUMBER = re.compile(r"-?(?:0|[1-9]\d{0,2}(?:,\d{3})*)(?:\.(\d+))?", re.ASCII)


def as_docx(page: Page) -> bytes:
    """A journal's table: three rules, a header that repeats on each page, and footnotes."""
    document, grids = docx.Document(), page.exported()
    document.core_properties.author = document.core_properties.comments = ""
    normal = document.styles["Normal"]
    normal.font.name = "Times New Roman"
    normal.paragraph_format.space_before = normal.paragraph_format.space_after = Pt(1.5)
    normal.paragraph_format.line_spacing = 1
    section = document.sections[0]
    across, down = Inches(8.5), Inches(11)
    if max(sum(_widths(grid)) for grid in grids) > _MOST_UPRIGHT:
        section.orientation, across, down = WD_ORIENT.LANDSCAPE, down, across
    section.page_width, section.page_height = across, down
    # A table too wide for the page takes some of the margins, and then smaller type.
    needed = max(sum(_points(grid, _TYPE_SIZES[0])) for grid in grids)
    margin = Inches(1) if Pt(needed) <= across - Inches(2) else Inches(0.6)
    section.left_margin = section.right_margin = margin
    room = across - 2 * margin
    fitting = (s for s in _TYPE_SIZES if all(Pt(sum(_points(grid, s))) <= room for grid in grids))
    size = next(fitting, _TYPE_SIZES[-1])
    normal.font.size = Pt(size)
    caption = document.add_paragraph()
    caption.add_run(visible(page.caption or page.title)).bold = True
    caption.paragraph_format.keep_with_next, caption.paragraph_format.space_after = True, Pt(6)
    for grid in grids:
        _add_table(document, grid, room, size)
        for text, letter in grid.foot():
            paragraph = document.add_paragraph()
            if letter:
                paragraph.add_run(letter + " ").font.superscript = True
            paragraph.add_run(text).font.size = Pt(min(size, 8.5))
        document.add_paragraph()
    file = io.BytesIO()
    document.save(file)
    return file.getvalue()


def _widths(grid: Grid) -> list[int]:
    """The characters that each column needs, if its heading may wrap."""
    rows = [row for style, row in grid.body() if style != "heading" or any(row[1:])]
    head = [max(text.split() or [""], key=len) for text, _ in grid.head()]
    head[0] = max(head[0], grid.head()[0][0][:18], key=len)  # a column of doses is very narrow
    return [min(max(map(len, column)), 45) + 4 for column in zip(head, *rows, strict=True)]


def _points(grid: Grid, size: float) -> list[int]:
    """Each column's width in type of some size, with room for a font wider than Times."""
    return [round(0.56 * size * (characters - 4)) + 16 for characters in _widths(grid)]


def _add_table(document: Document, grid: Grid, room: int, size: float) -> None:
    table, needed = document.add_table(0, len(grid.header)), _points(grid, size)
    table.autofit = False
    for column, points in zip(table.columns, needed, strict=True):
        column.width = Length(room * points // sum(needed))
    cells = table.add_row().cells
    for place, (cell, (text, letter)) in enumerate(zip(cells, grid.head(), strict=True)):
        _fill(cell, text, bold=True, centred=place > 0)
        if letter:
            cell.paragraphs[0].add_run(letter).font.superscript = True
    for style, row in grid.body():
        cells, heading = table.add_row().cells, style == "heading"
        if heading and not any(row[1:]):
            cells, row = (cells[0].merge(cells[-1]),), row[:1]
        for place, (cell, text) in enumerate(zip(cells, row, strict=True)):
            _fill(cell, text, bold=heading and not place, centred=place > 0)
        first = cells[0].paragraphs[0].paragraph_format
        first.keep_with_next = heading
        first.left_indent = Inches(0.15) if style == "indented" else None
    # python-docx has no call for rules, nor for a header that repeats.
    rows = document.element.body.tbl_lst[-1].tr_lst
    rows[0].get_or_add_trPr().append(OxmlElement("w:tblHeader"))
    _rule(rows[0], "top", "bottom")
    if grid.rows:
        _rule(rows[-1], "bottom")


def _fill(cell: WordCell, text: str, *, bold: bool, centred: bool) -> None:
    paragraph = cell.paragraphs[0]
    paragraph.add_run(text).bold = bold
    paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER if centred else WD_ALIGN_PARAGRAPH.LEFT


def _rule(row: CT_Row, *sides: str) -> None:
    for cell in row.tc_lst:
        borders = OxmlElement("w:tcBorders")
        for side in sides:
            borders.append(OxmlElement(f"w:{side}", {qn("w:val"): "single", qn("w:sz"): "6"}))
        cell.get_or_add_tcPr().append(borders)


def as_xlsx(table: pd.DataFrame, page: Page) -> bytes:
    """A sheet of the unrounded numbers, and one of the rounded table with its footnotes."""
    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    _write_numbers(book.create_sheet("Numbers"), table)
    _write_rounded(book.create_sheet("Table"), page)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def _put(sheet: Worksheet, row: int, column: int, value: object) -> Cell:
    """A number as a number, and all else as text. Excel has no infinity, so that is "inf"."""
    cell = sheet.cell(row, column)
    if isinstance(value, int | float) and math.isfinite(value):
        cell.value = value
    elif not pd.isna(value) and value != "":
        cell.value = visible(str(value))
        cell.data_type = "s"
        cell.quotePrefix = True  # so that it stays text when someone edits the cell
    return cell


def _write_numbers(sheet: Worksheet, table: pd.DataFrame) -> None:
    for place, name in enumerate(table.columns, start=1):
        values = table[name].tolist()
        _put(sheet, 1, place, name).font = Font(bold=True)
        for row, value in enumerate(values, start=2):
            _put(sheet, row, place, value)
        longest = max(len(text) for text in [str(name), *values] if isinstance(text, str))
        sheet.column_dimensions[get_column_letter(place)].width = min(max(longest + 2, 13), 50)
    sheet.freeze_panes = "A2"


def _write_rounded(sheet: Worksheet, page: Page) -> None:
    _put(sheet, 1, 1, page.caption or page.title).font = Font(bold=True)
    row, rule = 2, Side("thin")
    for grid in page.exported():
        row += 1
        for place, (text, letter) in enumerate(grid.head(), start=1):
            cell = _put(sheet, row, place, f"{text} [{letter}]" if letter else text)
            cell.font, cell.border = Font(bold=True), Border(top=rule, bottom=rule)
            cell.alignment = Alignment("right" if place > 1 else "left", wrap_text=True)
        for style, (name, *figures) in grid.body():
            row += 1
            cell = _put(sheet, row, 1, name)
            cell.font = Font(bold=style == "heading")
            cell.alignment = Alignment("left", indent=int(style == "indented"))
            for place, text in enumerate(figures, start=2):
                _put_figure(sheet, row, place, text)
        for text, letter in grid.foot():
            row += 1
            _put(sheet, row, 1, f"[{letter}] {text}" if letter else text).font = Font(size=9)
        for place, width in enumerate(_widths(grid), start=1):
            column = sheet.column_dimensions[get_column_letter(place)]
            column.width = max(column.width, width)
        row += 1


def _put_figure(sheet: Worksheet, row: int, column: int, text: str) -> None:
    """A lone number becomes one again, shown to the same decimals."""
    number = _NUMBER.fullmatch(text)
    cell = _put(sheet, row, column, float(text.replace(",", "")) if number else text)
    cell.alignment = Alignment("right")
    if number:
        cell.number_format = "#,##0" + ("." + "0" * len(number[1]) if number[1] else "")
