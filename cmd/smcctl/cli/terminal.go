package cli

import (
	"fmt"
	"io"
	"os"
	"sync"
	"unicode"
	"unicode/utf8"

	"github.com/spf13/cobra"
	"golang.org/x/term"
)

// escapeOutput routes all that commands print through an escaper, since it may hold names and cells from any
// file.
func escapeOutput(root *cobra.Command) {
	root.SetOut(&escaper{to: os.Stdout})
	root.SetErr(&escaper{to: os.Stderr})
}

// spareData lets a command that prints CSV, which has no escapes, write it as
// it is to a file or a pipe.
func spareData(cmd *cobra.Command) {
	if cmd.Name() == "simulate" && !term.IsTerminal(int(os.Stdout.Fd())) {
		cmd.SetOut(os.Stdout)
	}
}

// An escaper spells out the characters that a terminal would obey. It spells
// them as JSON does, so JSON keeps its meaning.
type escaper struct {
	to io.Writer

	mu sync.Mutex
	// unfinished is the start of a character that the next write completes.
	unfinished []byte
}

func (e *escaper) Write(p []byte) (int, error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	rest := append(e.unfinished, p...)
	safe := make([]byte, 0, len(rest))
	for utf8.FullRune(rest) {
		r, size := utf8.DecodeRune(rest)
		switch {
		case r == utf8.RuneError && size == 1:
			safe = fmt.Appendf(safe, `\x%02x`, rest[0])
		case steersTerminal(r):
			safe = fmt.Appendf(safe, `\u%04x`, r)
		default:
			safe = append(safe, rest[:size]...)
		}
		rest = rest[size:]
	}
	e.unfinished = rest
	if _, err := e.to.Write(safe); err != nil {
		return 0, err
	}
	return len(p), nil
}

// steersTerminal reports whether a terminal would obey a character. That includes the marks that reorder a
// line, but not the line breaks and tabs that lay out smcctl's own text.
func steersTerminal(r rune) bool {
	return r != '\n' && r != '\t' && (unicode.IsControl(r) || r > unicode.MaxLatin1 && unicode.In(r, unicode.Bidi_Control, unicode.Zl, unicode.Zp))
}
