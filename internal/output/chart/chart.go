package chart

import (
	"bytes"
	"fmt"
	"html"
	"image/color"
	"math"
	"strings"
	"unicode"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/smcctl/smcctl/internal/input/table"
)

// The colours are from Okabe and Ito's palette, which colour-blind readers can
// tell apart.
var (
	Blue   = color.NRGBA{0x00, 0x72, 0xb2, 0xff}
	Orange = color.NRGBA{0xd5, 0x5e, 0x00, 0xff}
	Green  = color.NRGBA{0x00, 0x9e, 0x73, 0xff}
	Ink    = color.NRGBA{0x22, 0x26, 0x2b, 0xff}
	Grey   = color.NRGBA{0x6b, 0x72, 0x7a, 0xff}
)

// Hue returns the colour of the i-th of several series.
func Hue(i int) color.NRGBA {
	return [...]color.NRGBA{Blue, Orange, Green, {0xcc, 0x79, 0xa7, 0xff}, {0xe6, 0x9f, 0x00, 0xff}, {0x56, 0xb4, 0xe9, 0xff}, Ink}[i%7]
}

// Faded returns c with an opacity between 0 and 1.
func Faded(c color.NRGBA, opacity float64) color.NRGBA {
	c.A = uint8(255 * opacity)
	return c
}

// A Chart is one pair of axes.
type Chart struct {
	Title string
	X, Y  Axis
	// Layers are drawn in order. Those with a label make up the legend.
	Layers []Layer
	// Small suits five charts to a row, and not two.
	Small bool
}

// An Axis covers all that is drawn unless Max exceeds Min.
type Axis struct {
	Label    string
	Min, Max float64
	// Calendar makes the values dates.
	Calendar *table.Calendar
	// Log asks for a logarithmic scale, and needs Max > Min > 0.
	Log bool
	// Hidden leaves out the line and the ticks.
	Hidden bool
	// Names label the values 1, 2, … of a y axis, and set the height of the chart.
	Names []string
}

const (
	margin     = 5
	fontSize   = 9.5
	lineHeight = 13
	// Below this many pixels to the point, a page scrolls a drawing and does not shrink it.
	smallestScale = 0.78
)

// SVG draws the chart.
func (c *Chart) SVG() []byte {
	size, ticks := vg.Point{X: 380, Y: 240}, 6
	if c.Small {
		size, ticks = vg.Point{X: 190, Y: 150}, 4
	}
	if n := len(c.Y.Names); n > 0 {
		size.Y = vg.Length(8+n) * lineHeight
	}
	return render(c.Title, size, func(canvas draw.Canvas) {
		title := textStyle(fontSize+2.5, Ink)
		title.YAlign = draw.YTop
		canvas.FillText(title, vg.Point{X: canvas.Min.X, Y: canvas.Max.Y}, fitted(c.Title, title, canvas.Size().X))
		canvas.Max.Y -= lineHeight + 3
		canvas.Max.Y -= c.drawLegend(canvas) + 3
		p := c.plot(ticks)
		if labels := p.X.Tick.Marker.Ticks(p.X.Min, p.X.Max); c.Y.Hidden && len(labels) > 0 {
			// With no y axis beside it, nothing makes room for the first label.
			canvas.Min.X += max(p.X.Tick.Label.Width(labels[0].Label)/2-canvas.Size().X*vg.Length(p.X.Norm(labels[0].Value)), 0)
		}
		p.Draw(canvas)
	})
}

// drawLegend fills lines from the top of the canvas and returns their height.
func (c *Chart) drawLegend(canvas draw.Canvas) (height vg.Length) {
	const swatch, gap = 12, 4
	style := textStyle(fontSize-0.5, Grey)
	style.YAlign = draw.YCenter
	x := canvas.Max.X
	for _, layer := range c.Layers {
		label := fitted(layer.Label, style, canvas.Size().X-swatch-gap)
		if label == "" {
			continue
		}
		width := swatch + gap + style.Width(label)
		if x+width > canvas.Max.X {
			x, height = canvas.Min.X, height+lineHeight
		}
		y := canvas.Max.Y - height + lineHeight/2
		layer.drawSwatch(canvas, vg.Point{X: x, Y: y}, swatch)
		canvas.FillText(style, vg.Point{X: x + swatch + gap, Y: y + 1}, label)
		x += width + 3*gap
	}
	return height
}

func (c *Chart) plot(ticks int) *plot.Plot {
	p := plot.New()
	p.BackgroundColor = nil
	var xs, ys [][]float64
	for _, layer := range c.Layers {
		p.Add(layer)
		xs, ys = append(xs, layer.X), append(ys, layer.Y, layer.Floor)
	}
	c.X.apply(&p.X, ticks, 0.02, xs)
	c.Y.apply(&p.Y, ticks, 0.05, ys)
	p.X.Tick.Label.YAlign = draw.YTop - 0.2 // clear of the ticks
	return p
}

func (a Axis) apply(to *plot.Axis, ticks int, padding float64, values [][]float64) {
	if !(a.Max > a.Min) {
		a.Min, a.Max = Span(values...)
		a.Min, a.Max = Widen(a.Min, a.Max, padding)
	}
	to.Min, to.Max = Widen(a.Min, a.Max, 0)
	to.Padding, to.Color, to.Width = 0, Grey, 0.6
	to.Tick.Length, to.Tick.Color, to.Tick.Width = 3, Grey, 0.6
	to.Tick.Label.Font, to.Tick.Label.Color = sans(fontSize), Ink
	to.Label.TextStyle.Font, to.Label.TextStyle.Color = sans(fontSize+0.5), Ink
	to.Label.Text, to.Label.Padding = fitted(a.Label, to.Label.TextStyle, 160), 3
	switch {
	case a.Hidden:
		to.Width, to.Tick.Marker = 0, plot.ConstantTicks{}
	case a.Names != nil:
		var named plot.ConstantTicks
		for i, name := range a.Names {
			named = append(named, plot.Tick{Value: float64(i + 1), Label: fitted(name, to.Tick.Label, 90)})
		}
		to.Tick.Marker = named
	case a.Calendar != nil:
		to.Tick.Marker = plot.ConstantTicks(dateTicks(a.Calendar, to.Min, to.Max))
	case a.Log && to.Min > 0:
		to.Scale, to.Tick.Marker = logScale{}, plot.ConstantTicks(logTicks(to.Min, to.Max, ticks))
	default:
		to.Tick.Marker = plot.ConstantTicks(linearTicks(to.Min, to.Max, ticks))
	}
}

// logScale puts what is not positive below the axis, where plot.LogScale panics.
type logScale struct{}

func (logScale) Normalize(lo, hi, x float64) float64 {
	return (math.Log(max(x, 0)) - math.Log(lo)) / (math.Log(hi) - math.Log(lo))
}

// Span returns the range of the finite values, or zeros if there are none.
func Span(lists ...[]float64) (lo, hi float64) {
	lo, hi = math.Inf(1), math.Inf(-1)
	for _, values := range lists {
		for _, v := range values {
			if finite(v) {
				lo, hi = min(lo, v), max(hi, v)
			}
		}
	}
	if lo > hi {
		return 0, 0
	}
	return lo, hi
}

// Widen adds a fraction of a range to each end, and opens a range that is too
// narrow to draw.
func Widen(lo, hi, fraction float64) (float64, float64) {
	const limit = 1e300 // differences must not overflow
	lo, hi = min(max(lo, -limit), limit), min(max(hi, -limit), limit)
	extra := fraction * (hi - lo)
	if size := max(math.Abs(lo), math.Abs(hi)); size < 1/limit {
		extra = 1
	} else if hi-lo <= 1e-12*size {
		extra = 0.1 * size
	}
	return lo - extra, hi + extra
}

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }

func sans(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

func textStyle(size vg.Length, c color.Color) text.Style {
	return text.Style{Color: c, Font: sans(size), Handler: plot.DefaultTextHandler}
}

// printable replaces what XML cannot hold.
func printable(s string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsGraphic(r) {
			return ' '
		}
		return r
	}, s)
}

// fitted shortens text to a width.
func fitted(s string, style text.Style, width vg.Length) string {
	s = printable(s)
	runes := []rune(s)
	for n := min(len(runes), 120) - 1; n > 0 && style.Width(s) > width; n-- {
		s = string(runes[:n]) + "…"
	}
	return s
}

// render returns an SVG element that can stand alone or inside a page.
func render(title string, size vg.Point, paint func(draw.Canvas)) []byte {
	svg := vgsvg.New(size.X, size.Y)
	canvas := draw.New(svg)
	canvas.SetColor(color.White)
	canvas.Fill(canvas.Path())
	paint(draw.Crop(canvas, margin, -margin, margin, -margin))
	var document bytes.Buffer
	_, _ = svg.WriteTo(&document) // a buffer does not fail
	_, element, _ := strings.Cut(document.String(), "<svg ")
	attributes, body, _ := strings.Cut(element, ">")
	body = strings.ReplaceAll(body, "font-family:Liberation Sans;font-variant:normal;font-weight:normal;font-style:normal;", "")
	body = holdWidths(body)
	return fmt.Appendf(nil, `<svg role="img" font-family="Liberation Sans,Arial,Helvetica,sans-serif" stroke-linecap="round" stroke-linejoin="round" style="min-width:%.0fpx" %s><title>%s</title>%s`,
		smallestScale*size.X, attributes, html.EscapeString(printable(title)), body)
}
