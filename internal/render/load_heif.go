package render

import "github.com/offprint-dev/offprint/internal/render/vips"

func newHEIFLoader() loader {
	return loader{name: "heifload", paged: true, upright: true, bytesPerPixel: 12, open: openHEIF}
}

func openHEIF(s *Source, scope *vips.Scope, request loadRequest) vips.Image {
	mended := mendPropertyOrder(s.file)
	if mended == nil {
		return s.loadFile(scope, request)
	}
	return scope.Call("heifload_buffer", append(request.args(), vips.Blob("buffer", mended))...)
}
