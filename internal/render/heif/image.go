package heif

import (
	"bytes"
	"fmt"
	"slices"
)

// Image is one picture of a file.
type Image struct {
	// Alone is a file that holds nothing but the picture, its tiles and its alpha, without any crop, rotation or mirroring.
	// Decoders differ in those, and in which image they choose, and some give up at an item that they do not need.
	Alone []byte
	// IsAV1 means that the picture is AV1, in one piece or in a grid.
	IsAV1 bool
	// RareFeature names something in the picture that a decoder may lack.
	RareFeature string
	// Ignored lists the types of properties that the file calls essential, and that nothing here knows.
	Ignored []string

	Grey          bool
	Alpha         bool
	Premultiplied bool
	Profile       []byte
	// Code is nil if the container names no code points.
	Code *CodePoints
	// Peak is the brightest light in candela a square metre, or zero.
	Peak int
	// Stretched means that the pixels are not square.
	Stretched bool
	// EXIF starts with its TIFF header.
	EXIF, XMP []byte

	changes []property
}

// CodePoints are those of ITU-T H.273.
type CodePoints struct{ Primaries, Transfer, Matrix int }

// mostDerivations bounds a chain of images that are made from each other.
const mostDerivations = 8

// Image returns the picture with an id that Pictures or Primary gave.
func (f *File) Image(id int) (*Image, error) {
	chain, err := f.identityChain(f.items[id])
	if err != nil {
		return nil, err
	}
	root := f.flatten(chain)
	parts := newPartList(f)
	if err := parts.add(root, 0); err != nil {
		return nil, err
	}
	for _, link := range chain {
		if err := parts.addAlpha(link, root); err != nil {
			return nil, err
		}
	}
	image := describe(root.properties)
	for _, part := range parts.items {
		image.note(part)
	}
	image.IsAV1 = image.IsAV1 && image.RareFeature == ""
	for _, link := range chain {
		if err := f.findMetadata(image, func(metadata *item) bool { return metadata.pointsTo("cdsc", link) }); err != nil {
			return nil, err
		}
	}
	image.Alone, err = f.write(parts.items, image.IsAV1)
	return image, err
}

// identityChain follows "iden" items, which only crop or turn another image, down to the one that has pixels. That comes last.
func (f *File) identityChain(start *item) ([]*item, error) {
	chain := []*item{start}
	for len(chain) <= mostDerivations {
		last := chain[len(chain)-1]
		if last == nil {
			break
		}
		if last.kind != "iden" {
			return chain, nil
		}
		if len(last.references["dimg"]) != 1 {
			break
		}
		chain = append(chain, f.items[last.references["dimg"][0]])
	}
	return nil, ErrTangled
}

// flatten returns a copy of the chain's last item that has the changes of the whole chain, and the colour that holds for it.
func (f *File) flatten(chain []*item) *item {
	flat := *chain[len(chain)-1]
	flat.properties = slices.Clone(flat.properties)
	for _, link := range slices.Backward(chain[:len(chain)-1]) {
		if link.property("colr") != nil {
			flat.properties = slices.DeleteFunc(flat.properties, isColor)
		}
		for _, own := range link.properties {
			if own.kind != "ispe" {
				flat.properties = append(flat.properties, own)
			}
		}
	}
	if inputs := flat.references["dimg"]; len(inputs) > 0 && flat.property("colr") == nil {
		for _, inherited := range f.itemOrSpare(inputs[0]).properties {
			if isColor(inherited) {
				flat.properties = append(flat.properties, inherited)
			}
		}
	}
	return &flat
}

func isColor(p property) bool { return p.kind == "colr" }

func describe(properties []property) *Image {
	image := &Image{}
	for _, p := range properties {
		r := &reader{rest: p.content}
		switch p.kind {
		case "colr":
			image.readColor(r)
		case "clli":
			image.Peak = r.number(2)
		case "pasp":
			across, down := r.number(4), r.number(4)
			image.Stretched = across != down
		case "clap", "irot", "imir":
			image.changes = append(image.changes, p)
		}
	}
	return image
}

func (image *Image) readColor(r *reader) {
	switch string(r.bytes(4)) {
	case "nclx":
		image.Code = &CodePoints{Primaries: r.number(2), Transfer: r.number(2), Matrix: r.number(2)}
	case "prof", "rICC":
		image.Profile = slices.Clone(r.rest)
	}
}

// note takes in what one of the picture's parts says. They come in the order in which a partList found them.
func (image *Image) note(part *item) {
	if image.RareFeature == "" {
		image.RareFeature = rareFeatureOf(part)
	}
	if len(part.references["auxl"]) > 0 {
		image.Alpha = true
	}
	if len(part.references["prem"]) > 0 {
		image.Premultiplied = true
	}
	if part.kind == "av01" {
		image.IsAV1 = true
	}
	for _, p := range part.properties {
		name := fmt.Sprintf("%+q", p.kind)
		if p.essential && roleOf(p.kind) == unknownRole && !slices.Contains(image.Ignored, name) {
			image.Ignored = append(image.Ignored, name)
		}
	}
	if !image.Alpha && isGrey(part) { // The parts of the alpha come later, and are always grey.
		image.Grey = true
	}
}

func isGrey(i *item) bool {
	if config := i.property("av1C"); len(config) > 2 {
		return config[2]&0x10 != 0
	}
	config := i.property("hvcC")
	return len(config) > 16 && config[16]&3 == 0
}

func (f *File) findMetadata(image *Image, belongs func(*item) bool) error {
	for _, i := range f.itemsInOrder() {
		if !belongs(i) {
			continue
		}
		if i.obstacle == "" && !f.isWhole(i) {
			return ErrTruncated
		}
		if i.kind == "Exif" && image.EXIF == nil {
			image.EXIF = fromTIFFHeader(f.contentOf(i))
		}
		if i.kind == "mime" && i.mediaType == "application/rdf+xml" && image.XMP == nil {
			image.XMP = f.contentOf(i)
		}
	}
	return nil
}

// fromTIFFHeader looks for the header itself, since some encoders get the offset before it wrong.
func fromTIFFHeader(exif []byte) []byte {
	for at := range exif {
		if bytes.HasPrefix(exif[at:], []byte("II*\x00")) || bytes.HasPrefix(exif[at:], []byte("MM\x00*")) {
			return exif[at:]
		}
	}
	return nil
}
