package imgix

import "cmp"

// hints are the client hints that "ch" admits and that the request has. Zero means none.
type hints struct {
	width    float64 // in the device's pixels
	density  float64
	saveData bool
}

// readHints takes each hint under its present name, or else under its older one. One that is no number is passed over.
func (p *parser) readHints(header func(name string) string) {
	number := func(name string, least, most float64) float64 {
		p.Vary = append(p.Vary, "Sec-CH-"+name, name)
		value, ok := parseNumber(cmp.Or(header("Sec-CH-"+name), header(name)))
		if !ok || value <= 0 {
			return 0
		}
		return min(max(value, least), most)
	}
	list, _ := p.Text("ch")
	for _, word := range words(list) {
		switch word {
		case "width":
			p.hints.width = number("Width", 1, longestSide)
		case "dpr":
			p.hints.density = number("DPR", 0.1, highestDensity)
		case "save-data":
			p.Vary = append(p.Vary, "Save-Data")
			p.hints.saveData = header("Save-Data") == "on"
		default:
			p.Warn("ch="+word, "is not supported, and is ignored")
		}
	}
}
