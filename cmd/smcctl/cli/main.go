package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/smcctl/smcctl/smc"
)

const (
	exitFailed      = 1
	exitBadInput    = 2
	exitInterrupted = 130
)

// Main runs the command that the process was started with, and exits.
func Main() { os.Exit(execute()) }

func execute() int {
	delayCollection()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	// The first signal asks the command to wind up; a second one ends it at once.
	context.AfterFunc(ctx, stop)

	err := executeRoot(ctx)
	if err == nil {
		return 0
	}
	fmt.Fprintln(&escaper{to: os.Stderr}, err)
	return exitStatus(err)
}

func exitStatus(err error) int {
	var mistake *smc.Mistake
	switch {
	case errors.Is(err, context.Canceled):
		return exitInterrupted
	case errors.As(err, &mistake):
		return exitBadInput
	}
	return exitFailed
}

// badInputf returns an error that exits with status 2, as any [*smc.Mistake]
// does. Other errors exit with 1.
func badInputf(format string, args ...any) error {
	return &smc.Mistake{Message: fmt.Errorf(format, args...).Error()}
}
