package render

import "github.com/offprint-dev/offprint/internal/render/vips"

func newSVGLoader() loader {
	return loader{name: "svgload", vector: true, open: openSVG}
}

// openSVG reads from memory. Without a base URL, librsvg follows no reference to a file or the network.
func openSVG(s *Source, scope *vips.Scope, request loadRequest) vips.Image {
	return scope.Call("svgload_buffer", append(request.args(), vips.Blob("buffer", s.file))...)
}
