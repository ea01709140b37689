// Package version names this build.
package version

import "runtime/debug"

// String returns the module version that the Go toolchain stamped into the binary.
func String() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}
