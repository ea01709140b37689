// Package version names this build.
package version

import "runtime/debug"

// given is set with the linker's -X flag where the toolchain sees no repository, as in the container image.
var given string

// String returns the version that the linker was given, or else the one that the Go toolchain stamped into the binary.
func String() string {
	if given != "" {
		return given
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}
