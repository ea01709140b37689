package api

import (
	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/dialect"
	"github.com/offprint-dev/offprint/internal/dialect/iiif"
	"github.com/offprint-dev/offprint/internal/dialect/sourcepath"
	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/jobs"
)

// An iiifPage is what an identifier names: a source, or one page of it.
type iiifPage struct {
	path   string
	number int // as in a Config, so 0 is the source's own picture
	size   plan.Size
}

// findIIIFPage reads "m.tif;2" as a page of m.tif, unless an original has that very name.
// mayRead decides on the shorter path, before anything is looked up under it.
func (s *Server) findIIIFPage(x *exchange, identifier string, mayRead func(path string) error) (iiifPage, error) {
	source, err := s.inspectSource(x, identifier)
	if err == nil {
		return iiifPage{path: identifier, size: sizeOf(source)}, nil
	}
	path, number := iiif.CutPage(identifier)
	if number == 0 || !fault.Is(err, fault.SourceNotFound) {
		return iiifPage{}, err
	}
	if err := sourcepath.CheckKey(path); err != nil {
		return iiifPage{}, err
	}
	if err := mayRead(path); err != nil {
		return iiifPage{}, err
	}
	source, err = s.inspectSource(x, path)
	if err != nil {
		return iiifPage{}, err
	}
	if number > source.Info.Pages {
		return iiifPage{}, fault.New(fault.NotFound, "%.200q has %d page(s), so there is no page %d", path, source.Info.Pages, number)
	}
	showsFirstPage := source.Info.Pages == 1 || source.Info.Format == "tiff" || source.Info.Format == "pdf"
	if number == 1 && showsFirstPage {
		return iiifPage{path: path, size: sizeOf(source)}, nil
	}
	size, err := s.measurePage(x, path, number)
	return iiifPage{path: path, number: number, size: size}, err
}

func sizeOf(source jobs.Source) plan.Size {
	return plan.Size{W: source.Info.Width, H: source.Info.Height}
}

// measurePage finds the size of a later page, which a source's description does not hold. It has a worker cut the page's
// top row and left column, which are then stored and cached as any variant is. A page may be longer than a variant may be.
func (s *Server) measurePage(x *exchange, path string, page int) (plan.Size, error) {
	length := s.Parser.IIIF.Side
	var size plan.Size
	for offset := 0; max(size.W, size.H) == offset; offset += length {
		across, down := iiif.Rulers(page, offset, length)
		found, err := s.Delivery.Variants(x.ctx, s.newWant(x, path, across, down))
		if err != nil {
			return plan.Size{}, err
		}
		for _, ruler := range found.Variants {
			isPastTheEdge := ruler.Error != nil && ruler.Error.Code == fault.EmptyRegion
			if ruler.Error != nil && !isPastTheEdge {
				return plan.Size{}, ruler.Error
			}
			if ruler.Config == across {
				size.W += ruler.Width
			} else {
				size.H += ruler.Height
			}
		}
	}
	return size, nil
}

// resolveIIIFPage names the variants of an IIIF job for a page. A worker would name them by the first page's size.
func (s *Server) resolveIIIFPage(x *exchange, wanted dialect.Request) (dialect.Request, error) {
	if _, number := iiif.CutPage(wanted.Path); number == 0 {
		return wanted, nil
	}
	if _, err := s.Originals.Stat(x.ctx, wanted.Path); !fault.Is(err, fault.SourceNotFound) {
		return wanted, err // An original of that very name needs no worker before its job is accepted.
	}
	page, err := s.findIIIFPage(x, wanted.Path, func(string) error { return nil }) // The caller has the API token.
	if err != nil {
		return dialect.Request{}, err
	}
	wanted.Path = page.path
	if page.number == 0 {
		return wanted, nil
	}
	configs, err := wanted.AllConfigs(dialect.Source{Size: page.size})
	if err != nil {
		return dialect.Request{}, err
	}
	wanted.Deferred = nil
	wanted.Configs = make([]argumentlist.Config, len(configs))
	for i, config := range configs {
		config.Page = page.number
		wanted.Configs[i] = config
	}
	return wanted, nil
}
