package api

import "net/http"

// Every answer shares these values, so that a hit does not allocate them.
var (
	anyOrigin      = []string{"*"}
	exposedHeaders = []string{"ETag, Link, Content-Range, Retry-After, Offprint-Warning"}
)

func allowAnyOrigin(x *exchange) {
	header := x.Header()
	header["Access-Control-Allow-Origin"] = anyOrigin
	header["Access-Control-Expose-Headers"] = exposedHeaders
}

func answerPreflight(x *exchange) {
	header := x.Header()
	header.Set("Access-Control-Allow-Methods", "GET, HEAD, OPTIONS")
	header.Set("Access-Control-Allow-Headers", "*")
	header.Set("Access-Control-Max-Age", "86400")
	x.WriteHeader(http.StatusNoContent)
}
