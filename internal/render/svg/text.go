package svg

import (
	"bytes"
	"compress/gzip"
	"io"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/htmlindex"

	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/source/sniff"
)

var (
	declaredEncoding = regexp.MustCompile(`^\s*<\?xml[^>]*\sencoding\s*=\s*["']([^"']+)`)
	entityDefinition = regexp.MustCompile(`<!ENTITY\s+([^\s%]+)\s+(?:"([^"]*)"|'([^']*)'|(SYSTEM|PUBLIC))`)
	// entityUse matches comments and CDATA too, so that what looks like an entity inside them is passed over.
	entityUse   = regexp.MustCompile(`(?s)<!--.*?-->|<!\[CDATA\[.*?\]\]>|&[^\s&;#<]+;`)
	quoteEscape = strings.NewReplacer(`"`, "&quot;", "'", "&apos;")
)

// unpack returns an SVGZ's content, and any other file as it is.
func (b *budget) unpack(file []byte) ([]byte, error) {
	if !bytes.HasPrefix(file, []byte("\x1f\x8b")) {
		return file, nil
	}
	reader, err := gzip.NewReader(bytes.NewReader(file))
	if err != nil {
		return nil, damaged(err)
	}
	reader.Multistream(false) // Padding may follow.
	text, err := io.ReadAll(io.LimitReader(reader, int64(b.unpacked)+1))
	if err != nil {
		return nil, damaged(err)
	}
	b.unpacked -= len(text)
	if b.unpacked < 0 {
		return nil, fault.New(fault.SourceTooLarge, "the SVGZ unpacks to more than %d MiB", mostUnpacked>>20)
	}
	return text, nil
}

// toUTF8 goes by the first bytes, and then by the XML declaration.
func toUTF8(text []byte) ([]byte, error) {
	if decoded, ok := sniff.FromUTF16(text); ok {
		return decoded, nil
	}
	text, marked := bytes.CutPrefix(text, []byte("\ufeff"))
	declared := declaredEncoding.FindSubmatch(text)
	if marked || declared == nil {
		return text, nil
	}
	name := strings.ToLower(string(declared[1]))
	if strings.HasPrefix(name, "utf") && utf8.Valid(text) { // Editors save as UTF-8 and leave "utf-16" standing.
		return text, nil
	}
	encoding, err := htmlindex.Get(name)
	if err != nil {
		return nil, fault.New(fault.Unsupported, "the SVG has the character encoding %s; save it as UTF-8", Quote(name))
	}
	decoded, err := encoding.NewDecoder().Bytes(text)
	if err != nil {
		return nil, damaged(err)
	}
	return decoded, nil
}

// entities are what a DOCTYPE defines. Illustrator keeps namespaces and styles in them.
type entities map[string]string

func (d *Document) readEntities(doctype []byte) entities {
	defined := entities{}
	for _, match := range entityDefinition.FindAllSubmatch(doctype, -1) {
		use, value := "&"+string(match[1])+";", string(match[2])+string(match[3])
		if len(match[4]) > 0 {
			d.warnOfReference(use)
		}
		if !strings.Contains(value, "<") {
			value = quoteEscape.Replace(value)
		}
		if _, known := defined[use]; !known { // In XML the first definition holds.
			defined[use] = value
		}
	}
	return defined
}

// expand writes out the entities in a text, as far as the budget goes.
func (b *budget) expand(text []byte, defined entities, depth int) []byte {
	return entityUse.ReplaceAllFunc(text, func(use []byte) []byte {
		value, known := defined[string(use)]
		if !known {
			return use
		}
		b.expanded -= len(use) + len(value)
		if depth > deepestExpansion {
			b.expanded = -1
		}
		if b.expanded < 0 {
			return nil
		}
		return b.expand([]byte(value), defined, depth+1)
	})
}
