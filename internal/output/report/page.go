package report

import (
	"bytes"
	_ "embed"
	"fmt"
	"html/template"
	"strings"
	"sync"
	"unicode"

	"github.com/smcctl/smcctl/internal/output/chart"
	"github.com/smcctl/smcctl/internal/output/folder"
	"github.com/smcctl/smcctl/internal/output/tables"
	"github.com/smcctl/smcctl/smc"
)

// A Page is a report. All its strings are plain text.
type Page struct {
	Title, Subtitle string
	// Warnings come before everything else.
	Warnings []smc.Warning
	Sections []Section
}

// A Section shows those of its parts that are set, in this order.
type Section struct {
	Title string
	// Text has a string for each paragraph.
	Text    []string
	Tables  []*tables.Table
	Figures []Figure
	// Folded figures stay out of sight until the reader asks for them.
	Folded []Figure
	// Facts are pairs of a term and its value.
	Facts [][2]string
	Code  string
}

// A Figure is a drawing, such as a [*chart.Chart], and a name for its file. One
// without a name is in the page alone.
type Figure struct {
	Name    string
	Drawing interface{ SVG() []byte }
}

//go:embed page.html
var pageSource string

var pageTemplate = sync.OnceValue(func() *template.Template {
	return template.Must(template.New("page").Funcs(template.FuncMap{"slug": slug}).Parse(pageSource))
})

// Files returns the page under the given name, and each named figure as an SVG file
// in plotsDir.
func (p *Page) Files(name, plotsDir string) ([]folder.File, error) {
	type figure struct {
		File string
		SVG  template.HTML
	}
	type section struct {
		Section
		Layout      string
		Drawn, More []figure
	}
	var files []folder.File
	var sections []section
	taken := map[string]bool{}
	draw := func(figures []Figure) (drawn []figure) {
		for _, f := range figures {
			svg, file := f.Drawing.SVG(), ""
			if f.Name != "" {
				// K and k are one file on macOS and Windows.
				file = fmt.Sprintf("%s/%s.svg", plotsDir, slug(f.Name))
				for n := 2; taken[strings.ToLower(file)]; n++ {
					file = fmt.Sprintf("%s/%s-%d.svg", plotsDir, slug(f.Name), n)
				}
				taken[strings.ToLower(file)] = true
				files = append(files, folder.Bytes(file, svg))
			}
			drawn = append(drawn, figure{file, template.HTML(svg)})
		}
		return drawn
	}
	for _, s := range p.Sections {
		shown := section{Section: s, Drawn: draw(s.Figures), More: draw(s.Folded)}
		if n := len(s.Figures); n > 0 {
			shown.Layout = layout(s.Figures[n-1])
		}
		sections = append(sections, shown)
	}
	var html bytes.Buffer
	err := pageTemplate().Execute(&html, struct {
		*Page
		Shown []section
	}{p, sections})
	return append(files, folder.Bytes(name, html.Bytes())), err
}

func layout(f Figure) string {
	switch c := f.Drawing.(type) {
	case *chart.Chart:
		if !c.Small {
			return "large"
		}
		return "small"
	case panel:
		return "small"
	}
	return "whole"
}

// slug makes a name safe for a file or an anchor.
func slug(name string) string {
	words := strings.FieldsFunc(name, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) && r != '_' })
	return fmt.Sprintf("%.60s", strings.Join(words, "-"))
}
