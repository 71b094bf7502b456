package report

import (
	"context"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/smcctl/smcctl/filters"
	"github.com/smcctl/smcctl/internal/input/runfile"
	"github.com/smcctl/smcctl/internal/model/problem"
	"github.com/smcctl/smcctl/internal/output/folder"
	"github.com/smcctl/smcctl/internal/output/tables"
	"github.com/smcctl/smcctl/smc"
)

const markupName = `<b id=injected>cases</b> & ../more`

const outbreak = `model: {equations: {S: -K*S*I/500, I: K*S*I/500 - k*I}}
data: data.csv
t0: 2024-02-25
parameters: {K: "uniform(0.5, 4)", k: "uniform(0.1, 1)", unused: 1}
initial: {S: 499, I: 1}
observe: {"` + markupName + `": poisson(I)}
derived: {R0: K/k}
forecast: {steps: 5}
`

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// writeReport fits the outbreak and returns the folder of its report.
func writeReport(t *testing.T, filter string) string {
	dir, data := t.TempDir(), "day,"+markupName+"\n"
	for i, cases := range []string{"3", "12", "40", "", "190", "195", "150", "101"} {
		data += fmt.Sprintf("%s,%s\n", time.Date(2024, 2, 26+i, 0, 0, 0, 0, time.UTC).Format(time.DateOnly), cases)
	}
	must(t, os.WriteFile(filepath.Join(dir, "data.csv"), []byte(data), 0o666))
	must(t, os.WriteFile(filepath.Join(dir, "outbreak.yaml"), []byte(outbreak+"filter: "+filter), 0o666))
	run, err := runfile.Load(t.Context(), filepath.Join(dir, "outbreak.yaml"), runfile.Options{})
	must(t, err)
	result, err := run.Fit(t.Context(), smc.Options{Seed: 1, Bands: true})
	must(t, err)
	fit := tables.NewFit(run, result)
	ahead, err := filters.Forecast(t.Context(), problem.Export(run.Model), result, run.Forecast, 1)
	must(t, err)
	fit.Forecast = []tables.GroupBands{{Bands: ahead}}
	resolved, err := run.Resolved("data.csv")
	must(t, err)
	return save(t, dir, Fit(fit, "v9.9.9", resolved))
}

func save(t *testing.T, dir string, page *Page) string {
	files, err := page.Files("report.html", "plots")
	must(t, err)
	out, err := folder.Open(dir)
	must(t, err)
	defer out.Close()
	must(t, out.Commit(files, nil))
	return dir
}

func startBrowser(t *testing.T) context.Context {
	names := []string{"chromium", "chromium-browser", "google-chrome"}
	found := slices.IndexFunc(names, func(name string) bool {
		_, err := exec.LookPath(name)
		return err == nil
	})
	if found < 0 && os.Getenv("SMCCTL_TEST_REQUIRE_TOOLS") == "1" {
		t.Fatal("Chromium is not on PATH")
	} else if found < 0 {
		t.Skip("Chromium is not on PATH")
	}
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Minute)
	t.Cleanup(cancel)
	// chromedp's defaults switch off background networking, and the sandbox for root.
	ctx, cancel = chromedp.NewExecAllocator(ctx, append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(names[found]),
		chromedp.DisableGPU, chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND"))...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)
	return ctx
}

// inspection is what the browser makes of a page.
const inspection = `(() => {
	const all = (selector, root = document) => [...root.querySelectorAll(selector)];
	all('details').forEach(e => e.open = true);
	const faults = all('script, link, [src], #injected').map(e => 'element ' + e.outerHTML);
	if (document.documentElement.scrollWidth > document.documentElement.clientWidth) faults.push('the page scrolls sideways');
	for (const svg of all('svg')) {
		const frame = svg.getBoundingClientRect(), texts = all('text', svg).filter(e => e.textContent.trim());
		if (frame.width < 140) faults.push('a plot is ' + frame.width + 'px wide');
		texts.forEach((text, i) => {
			const a = text.getBoundingClientRect();
			if (a.left < frame.left - 1 || a.right > frame.right + 1 || a.top < frame.top - 1 || a.bottom > frame.bottom + 1) faults.push('cut off: ' + text.textContent + ' in ' + svg.querySelector('title').textContent);
			if (parseFloat(text.style.fontSize) * frame.width / svg.viewBox.baseVal.width < 7) faults.push('too small: ' + text.textContent);
			for (const other of texts.slice(0, i)) {
				const b = other.getBoundingClientRect();
				if (a.left < b.right - 1 && b.left < a.right - 1 && a.top < b.bottom - 2 && b.top < a.bottom - 2) faults.push('overlap: ' + text.textContent + ' and ' + other.textContent);
			}
		});
	}
	return {Faults: faults, Headings: all('h2').map(e => e.textContent).join(', '), Text: document.body.textContent,
		Files: all('figure[data-file]').map(e => e.dataset.file), FitLabels: all('#Fit svg text').map(e => e.textContent)};
})()`

type inspected struct {
	Faults, Files, FitLabels []string
	Headings, Text           string
}

func inspect(browser context.Context, t *testing.T, dir string, width int64) inspected {
	address := url.URL{Scheme: "file", Path: filepath.ToSlash(filepath.Join(dir, "report.html"))}
	must(t, chromedp.Do(browser, chromedp.EmulateViewport(width, 800), chromedp.Navigate(address.String())))
	page, err := chromedp.Run(browser, chromedp.Evaluate[inspected](inspection))
	must(t, err)
	return page
}

func TestReportInABrowser(t *testing.T) {
	browser := startBrowser(t)
	for filter, phrases := range map[string][]string{
		"{name: ibis, particles: 1024}":                            {"This posterior is exact", "given all the data"},
		"{name: elw, particles: 2000, relaxation: 0.1, passes: 2}": {"This posterior is approximate", "bands are filtered", "used 2 times"},
	} {
		dir := writeReport(t, filter)
		for _, width := range []int64{1280, 360} {
			page := inspect(browser, t, dir, width)
			if len(page.Faults) > 0 {
				t.Errorf("%s at %dpx: %q", filter, width, page.Faults)
			}
			if want := "Warnings, Summary, Fit, Hidden states, Forecast, Prior and posterior, Pairs, Residuals, Effective sample size, Settings"; page.Headings != want {
				t.Errorf("the sections are %s, want %s", page.Headings, want)
			}
			for _, phrase := range append(phrases, "unused-parameter", "v9.9.9", "SHA-256", "2024-02-26 to 2024-03-04", "prior uniform(0.5, 4)") {
				if !strings.Contains(page.Text, phrase) {
					t.Errorf("%s: the page lacks %q", filter, phrase)
				}
			}
			if !slices.Contains(page.FitLabels, markupName) || !slices.ContainsFunc(page.FitLabels, func(s string) bool { return strings.HasPrefix(s, "2024-03-0") }) {
				t.Errorf("the fit is labelled %q, want the name as text and dates", page.FitLabels)
			}
			saved, err := os.ReadDir(filepath.Join(dir, "plots"))
			must(t, err)
			if len(saved) != len(page.Files) || !slices.Contains(page.Files, "plots/posterior-k-2.svg") {
				t.Errorf("%d files for the figures %q; K and k must differ in more than case", len(saved), page.Files)
			}
		}
	}
}
