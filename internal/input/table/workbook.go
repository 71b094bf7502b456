package table

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/smcctl/smcctl/internal/spell"
)

func (r *reader) readWorkbook(content []byte) (err error) {
	// excelize trusts the indices in a workbook, and panics on a damaged one.
	defer func() {
		if cause := recover(); cause != nil {
			err = r.errorf(0, "the workbook is damaged: %v", cause)
		}
	}()
	if err := r.checkArchive(content); err != nil {
		return err
	}
	book, err := excelize.OpenReader(bytes.NewReader(content), excelize.Options{UnzipSizeLimit: MaxWorkbookBytes, UnzipXMLSizeLimit: MaxWorkbookBytes})
	if err != nil {
		return r.errorf(0, "the workbook is damaged: %v", err)
	}
	defer book.Close()
	if properties, err := book.GetWorkbookProps(); err == nil && properties.Date1904 != nil {
		r.epoch1904 = *properties.Date1904
	}
	sheet, err := r.chooseSheet(book)
	if err != nil {
		return err
	}
	r.table.File += "[" + oneLine(sheet) + "]"
	r.table.Settled.Columns = r.names
	r.shown = r.sheetSource(book, sheet, false).records
	r.sampleFormats()
	return r.readRows()
}

// checkArchive refuses a workbook that would unpack to more than the limit, before any of it is unpacked.
func (r *reader) checkArchive(content []byte) error {
	archive, err := zip.NewReader(bytes.NewReader(content), int64(len(content)))
	if err != nil {
		return r.errorf(0, "the workbook is damaged: %v", err)
	}
	left, isWorkbook := uint64(MaxWorkbookBytes), false
	for _, part := range archive.File {
		if part.UncompressedSize64 > left {
			return r.errorf(0, "the workbook unpacks to more than the limit of %d MiB; save the table as CSV", MaxWorkbookBytes>>20)
		}
		left -= part.UncompressedSize64
		isWorkbook = isWorkbook || strings.HasSuffix(part.Name, "workbook.xml")
	}
	if !isWorkbook {
		return r.errorf(0, "this is a zip archive but no .xlsx workbook; save the table as CSV or .xlsx")
	}
	return nil
}

// chooseSheet sets the layout to that of the named sheet, or else of the
// visible one that has most of the columns.
func (r *reader) chooseSheet(book *excelize.File) (chosen string, err error) {
	sheets := book.GetSheetList()
	var hidden []string
	if r.Sheet != "" {
		i := slices.IndexFunc(sheets, func(name string) bool { return strings.EqualFold(trim(name), r.Sheet) })
		if number, err := strconv.Atoi(r.Sheet); i < 0 && err == nil && number >= 1 && number <= len(sheets) {
			i = number - 1
		}
		if i < 0 {
			return "", r.errorf(0, "the workbook has no sheet %q%s", r.Sheet, spell.Hint(r.Sheet, sheets))
		}
		sheets = sheets[i : i+1]
	} else {
		sheets, hidden = splitHidden(book, sheets)
	}
	if err := r.checkSheets(book, sheets); err != nil {
		return "", err
	}
	rival := ""
	for _, sheet := range sheets {
		switch l := findLayout([]source{r.sheetSource(book, sheet, true)}, &r.Request); {
		case l == nil:
		case r.layout == nil || l.matches > r.matches:
			r.layout = l
			chosen = sheet
			rival = ""
		case l.matches == r.matches && rival == "":
			rival = sheet
		}
	}
	if r.layout == nil || !r.hasSeries(r.layout) {
		for _, sheet := range hidden {
			if l := findLayout([]source{r.sheetSource(book, sheet, true)}, &r.Request); l != nil && (r.layout == nil || r.hasSeries(l)) {
				return "", r.errorf(0, "only the hidden sheet %q holds the table; to read it, name it with %s", sheet, r.option("sheet"))
			}
		}
	}
	if len(sheets) == 0 {
		return "", r.errorf(0, "the workbook has no visible sheets")
	}
	if r.layout == nil {
		return "", r.whyNoTable([]source{r.sheetSource(book, sheets[0], true)})
	}
	if rival != "" {
		return "", r.errorf(0, "the sheets %q and %q both hold a table; choose one with %s", chosen, rival, r.option("sheet"))
	}
	return chosen, nil
}

func splitHidden(book *excelize.File, sheets []string) (visible, hidden []string) {
	for _, sheet := range sheets {
		if shown, err := book.GetSheetVisible(sheet); shown || err != nil {
			visible = append(visible, sheet)
		} else {
			hidden = append(hidden, sheet)
		}
	}
	return visible, hidden
}

// hasSeries reports whether a layout has a column of values that is asked for.
func (r *reader) hasSeries(l *layout) bool {
	return countMatches(l.names, foldedSet(append([]string{r.Value}, r.Series...))) > 0
}

// sheetSource yields the stored values if raw, and else what the sheet shows,
// which is rounded.
func (r *reader) sheetSource(book *excelize.File, sheet string, raw bool) source {
	return source{records: func(yield func(record) bool) {
		rows, err := book.Rows(sheet)
		if err != nil {
			return // A chart has no rows.
		}
		defer rows.Close()
		for line := 1; rows.Next(); line++ {
			cells, err := rows.Columns(excelize.Options{RawCellValue: raw})
			if err != nil {
				r.fault(r.errorf(line, "the workbook is damaged: %v", err))
				return
			}
			row := record{line: line, cells: cells}
			for i := range cells {
				cells[i] = trim(cells[i])
			}
			if row.filled() == 0 {
				continue
			}
			row.comment = len(cells[0]) > 1 && cells[0][0] == '#' && !isSpreadsheetError(cells[0])
			if !yield(row) {
				return
			}
		}
		if err := rows.Error(); err != nil {
			r.fault(r.errorf(0, "the workbook is damaged: %v", err))
		}
	}}
}

// hasBrokenSheet looks for errors in the XML, at which excelize's rows end as if
// the sheet did.
func hasBrokenSheet(book *excelize.File) (broken bool) {
	book.Pkg.Range(func(name, part any) bool {
		content, _ := part.([]byte)
		if path, _ := name.(string); !strings.Contains(strings.ToLower(path), "sheet") || !strings.HasSuffix(path, ".xml") {
			return true
		}
		decoder := xml.NewDecoder(bytes.NewReader(content))
		var err error
		for err == nil {
			_, err = decoder.Token()
		}
		broken = !errors.Is(err, io.EOF)
		return !broken
	})
	return broken
}

// checkSheets refuses a damaged sheet among those that may be read.
func (r *reader) checkSheets(book *excelize.File, sheets []string) error {
	if !hasBrokenSheet(book) {
		return nil
	}
	for _, sheet := range sheets {
		// This loads the whole sheet, which is why it comes second.
		_, err := book.GetCellStyle(sheet, "A1")
		if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
			line := 1
			for row := range r.sheetSource(book, sheet, true).records {
				line = row.line
			}
			return r.errorf(0, "the sheet %q is damaged in row %d or the next: %s; save it again from a spreadsheet program, or as CSV", sheet, line, syntax.Msg)
		}
	}
	return nil
}

func (r *reader) convertedCell(c *column, row int, shown string) error {
	cell, _ := excelize.CoordinatesToCellName(c.index+1, int(r.lines[row])) // The cell came from the sheet.
	return r.cellErrorf(c, row, "cell %s is a date or a time, shown as %.40q; format it as a number and type the value again", cell, shown)
}
