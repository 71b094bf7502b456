package report

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/smcctl/smcctl/internal/output/chart"
)

const (
	// mostLarge is the most panels that are drawn at full size.
	mostLarge = 6
	// unfolded is how many are in sight where there are more than maxFigures.
	unfolded = 20
	// These shares keep a page under 10 MB, however many groups and rows there are.
	fitBytes, forecastBytes = 5_000_000, 3_500_000
)

// A panel is a small chart that is already drawn.
type panel []byte

func (p panel) SVG() []byte { return p }

// A slot is the place of one course's chart of one series or state.
type slot struct {
	course course
	file   string
	draw   func() *chart.Chart
}

// addPanels draws the slots of a section, as long as they stay within a number of bytes.
func (r fitReport) addPanels(section *Section, slots []slot, bytes int) {
	crowded := len(slots) > maxFigures
	if crowded && r.isGrouped() {
		slices.SortStableFunc(slots, func(a, b slot) int { return cmp.Compare(b.course.urgency(), a.course.urgency()) })
		section.Text = append(section.Text, "Groups with observations that a warning names come first.")
	}
	severalEach := slices.ContainsFunc(slots, func(s slot) bool { return s.file != slots[0].file })
	for i, s := range slots {
		c := s.draw()
		if !r.isGrouped() {
			section.Figures = append(section.Figures, Figure{s.file, c})
			continue
		}
		figure, label := Figure{s.file + "-" + s.course.Label, c}, s.course.Label
		c.Title = label + ": " + c.Title
		if len(slots) > mostLarge {
			shrink(c)
			if !severalEach {
				c.Title = label
			}
			drawn := panel(c.SVG())
			figure.Drawing = drawn
			bytes -= len(drawn)
			if bytes < 0 {
				section.Text = append(section.Text, fmt.Sprintf("To keep the page small, it has %d of the %d panels; the CSV files have every band.", i, len(slots)))
				break
			}
		}
		if crowded && i >= unfolded {
			section.Folded = append(section.Folded, Figure{Drawing: figure.Drawing})
		} else {
			section.Figures = append(section.Figures, figure)
		}
	}
	if r.isGrouped() && len(slots) > mostLarge {
		section.Text = append(section.Text, fmt.Sprintf("Each panel is titled with its group and has its own scales, with %s across.", cmp.Or(r.Run.TimeColumn, "time")))
	}
}

// urgency ranks a group that is new to the forecast highest, and then those that fit worst.
func (c course) urgency() float64 {
	if len(c.data.Times) == 0 && c.forecast != nil {
		return 1e9
	}
	return float64(len(c.Misfits))
}

// shrink removes from a chart what every panel would repeat, and the section's text says once.
func shrink(c *chart.Chart) {
	c.Small, c.X.Label = true, ""
	for i := range c.Layers {
		if layer := &c.Layers[i]; layer.Mark == chart.Dots || layer.Mark == chart.Below || layer.Mark == chart.Above {
			layer.Width *= 0.8
		}
		c.Layers[i].Label = ""
	}
}
