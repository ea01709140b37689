// Command offprint runs all of Offprint in one process tree, and is the client of any deployment.
package main

import (
	"os"

	"github.com/offprint-dev/offprint/internal/cli"
	"github.com/offprint-dev/offprint/internal/renderpool"
	"github.com/offprint-dev/offprint/internal/service"
)

func main() {
	renderpool.ServeIfChild()
	os.Exit(service.Main(cli.Root()))
}
