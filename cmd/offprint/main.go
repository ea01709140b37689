// Command offprint runs all of Offprint in one process tree, and is the client of any deployment.
package main

import (
	"os"

	"github.com/offprint-dev/offprint/internal/app/cli"
	"github.com/offprint-dev/offprint/internal/app/command"
	"github.com/offprint-dev/offprint/internal/worker/renderpool"
)

func main() {
	renderpool.ServeIfChild()
	os.Exit(command.Main(cli.Root()))
}
