package cli

import (
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"golang.org/x/term"
)

// A statusLine shows progress on one line of a terminal, and nothing anywhere else. It is not safe for concurrent use.
type statusLine struct {
	out     io.Writer
	columns func() int // is 0 if out is no terminal
	started time.Time
	frame   int
	isDrawn bool
}

// eraseLine goes back to the start of the line, and clears it.
const eraseLine = "\r\x1b[K"

func newStatusLine() *statusLine {
	return &statusLine{out: os.Stderr, columns: terminalColumns, started: time.Now()}
}

func terminalColumns() int {
	columns, _, err := term.GetSize(int(os.Stderr.Fd()))
	if err != nil || os.Getenv("TERM") == "dumb" {
		return 0
	}
	return columns
}

// show replaces the line. A line that wrapped could not be erased, so it is cut to the window, which may have been resized.
func (l *statusLine) show(format string, args ...any) {
	const spinner = `|/-\`
	const margin = len("^C ")
	room := l.columns() - margin
	if room <= 0 {
		return
	}
	l.frame++
	elapsed := time.Since(l.started).Truncate(time.Second)
	text := fmt.Sprintf("%c %s %s", spinner[l.frame%len(spinner)], elapsed, fmt.Sprintf(format, args...))
	text = strings.Map(narrow, text)
	fmt.Fprint(l.out, eraseLine+text[:min(len(text), room)])
	l.isDrawn = true
}

// narrow keeps to the characters that take one byte and one column.
func narrow(r rune) rune {
	if r < ' ' || r > '~' {
		return '?'
	}
	return r
}

// clear makes room for other output.
func (l *statusLine) clear() {
	if l.isDrawn {
		fmt.Fprint(l.out, eraseLine)
		l.isDrawn = false
	}
}
