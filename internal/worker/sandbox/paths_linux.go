package sandbox

import (
	"cmp"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// systemPatterns match what image libraries open as they go. The whole of /usr or /etc would take in sites and secrets.
var systemPatterns = []string{
	// Libraries, and the modules of libvips and libheif.
	"/lib", "/lib64", "/usr/lib", "/usr/lib64", "/usr/local/lib", "/usr/local/lib64", "/nix/store", "/etc/ld.so.cache",
	// Fonts, their configuration and their cache.
	"/etc/fonts", "/usr/local/etc/fonts", "/usr/share/font*", "/usr/local/share/font*", "/var/cache/fontconfig",
	"/usr/share/X11/fonts", "/usr/share/texmf/fonts", "/usr/share/texlive/texmf-dist/fonts",
	// Colour profiles.
	"/usr/share/color", "/usr/local/share/color",
	// The tables of the decoders and of Pango.
	"/usr/share/poppler", "/usr/local/share/poppler", "/usr/share/mime", "/usr/share/libthai",
	"/usr/share/locale", "/usr/share/zoneinfo", "/etc/localtime",
	// What encoders choose their instructions and threads by.
	"/proc/cpuinfo", "/sys/devices/system/cpu", "/sys/devices/system/node", "/sys/kernel/mm/transparent_hugepage",
	// libnuma, which x265 loads, looks here for the memory that the process may use, and otherwise complains at each encode.
	"/proc/self/status",
	"/dev/urandom",
}

// pathVariables send a library to files of the operator's choice.
var pathVariables = []string{
	"LD_LIBRARY_PATH", "LIBHEIF_PLUGIN_PATH", "FONTCONFIG_FILE", "FONTCONFIG_PATH",
}

// systemPaths lists what every confined process may read. Not all of it need exist.
func systemPaths() []string {
	var paths []string
	for _, pattern := range systemPatterns {
		matches, _ := filepath.Glob(pattern) // Only a bad pattern fails.
		paths = append(paths, matches...)
	}
	for _, variable := range pathVariables {
		paths = append(paths, filepath.SplitList(os.Getenv(variable))...)
	}
	paths = append(paths, userFontPaths()...)
	paths = append(paths, libvipsFolder())
	// A relative path would open the working directory, where the data directory often is.
	return slices.DeleteFunc(paths, func(path string) bool { return !filepath.IsAbs(path) })
}

// userFontPaths are the parts of the home folder in which fontconfig looks.
func userFontPaths() []string {
	home := os.Getenv("HOME")
	data := cmp.Or(os.Getenv("XDG_DATA_HOME"), filepath.Join(home, ".local", "share"))
	configuration := cmp.Or(os.Getenv("XDG_CONFIG_HOME"), filepath.Join(home, ".config"))
	return []string{
		filepath.Join(home, ".fonts"),
		filepath.Join(home, ".fonts.conf"),
		filepath.Join(home, ".fonts.conf.d"),
		filepath.Join(data, "fonts"),
		filepath.Join(configuration, "fontconfig"),
	}
}

// libvipsFolder is where the loaded libvips lies, and so its modules, under whatever prefix it was installed. It is empty if unknown.
func libvipsFolder() string {
	mappings, _ := os.ReadFile("/proc/self/maps") // Without it, the usual folders remain.
	for line := range strings.Lines(string(mappings)) {
		_, file, _ := strings.Cut(line, " /")
		if strings.HasPrefix(filepath.Base(file), "libvips.so") {
			return filepath.Dir("/" + file)
		}
	}
	return ""
}
