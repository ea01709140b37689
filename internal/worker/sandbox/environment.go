package sandbox

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// keptNames and keptPrefixes select the variables that steer the loader, the runtime, the image libraries and fonts.
var (
	keptNames = []string{
		"HOME", "LANG", "LANGUAGE", "TZ", "XDG_CONFIG_HOME", "XDG_DATA_DIRS", "XDG_DATA_HOME",
		"LD_LIBRARY_PATH", "LD_PRELOAD", "DYLD_LIBRARY_PATH", "DYLD_FALLBACK_LIBRARY_PATH",
		"GODEBUG", "GOGC", "GOMEMLIMIT", "GORACE", "GOTRACEBACK",
		"VIPSHOME", "LIBHEIF_PLUGIN_PATH", "PANGOCAIRO_BACKEND", "OMP_NUM_THREADS", "G_DEBUG", "G_MESSAGES_DEBUG",
	}
	keptPrefixes = []string{"LC_", "VIPS_", "FONTCONFIG_", "MALLOC_"}
)

// Environment returns the variables with which to start a process that will confine itself under policy.
func Environment(policy Policy) []string {
	var kept []string
	for _, variable := range os.Environ() {
		name, _, _ := strings.Cut(variable, "=")
		if isKept(name) {
			kept = append(kept, variable)
		}
	}
	// Libraries must put their own files in the one folder that can be written.
	return append(kept,
		"TMPDIR="+policy.Scratch,
		"XDG_CACHE_HOME="+cacheFolder(policy),
	)
}

func isKept(name string) bool {
	hasPrefix := func(prefix string) bool { return strings.HasPrefix(name, prefix) }
	return slices.Contains(keptNames, name) || slices.ContainsFunc(keptPrefixes, hasPrefix)
}

func cacheFolder(policy Policy) string { return filepath.Join(policy.Scratch, "cache") }
