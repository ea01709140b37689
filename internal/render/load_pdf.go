package render

func newPDFLoader() loader {
	return loader{name: "pdfload", vector: true, paged: true}
}
