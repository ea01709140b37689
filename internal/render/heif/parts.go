package heif

import (
	"bytes"
	"slices"
)

// A partList gathers copies of the items that a picture is made of. The first is the picture itself.
type partList struct {
	file  *File
	items []*item
	byID  map[int]*item
	// alphas holds the alpha of each item that has one.
	alphas map[int]*item
}

func newPartList(f *File) *partList {
	list := &partList{file: f, byID: map[int]*item{}, alphas: map[int]*item{}}
	for _, i := range slices.Backward(f.itemsInOrder()) {
		if !namesAlpha(i.property("auxC")) {
			continue
		}
		for _, owner := range i.references["auxl"] {
			list.alphas[owner] = i
		}
	}
	return list
}

// namesAlpha reads the box that says what an auxiliary image is for.
func namesAlpha(purpose []byte) bool {
	name, _, _ := bytes.Cut(readFullBox(purpose).rest, []byte{0})
	return string(name) == "urn:mpeg:mpegB:cicp:systems:auxiliary:alpha" || string(name) == "urn:mpeg:hevc:2015:auxid:1" ||
		string(name) == "urn:mpeg:avc:2015:auxid:1"
}

// add takes an item, and all that it is derived from.
func (l *partList) add(original *item, depth int) error {
	if original == nil || depth > mostDerivations {
		return ErrTangled
	}
	if l.byID[original.id] != nil {
		return nil
	}
	if original.obstacle != "" {
		return &UnsupportedError{Feature: original.obstacle}
	}
	if len(original.references["pred"]) > 0 {
		return &UnsupportedError{Feature: "an image that is predicted from another"}
	}
	if !l.file.isWhole(original) {
		return ErrTruncated
	}
	part := *original
	part.hidden = depth > 0
	part.references = map[string][]int{"dimg": original.references["dimg"]}
	l.items = append(l.items, &part)
	l.byID[part.id] = &part
	for _, id := range part.references["dimg"] {
		if id == l.items[0].id {
			return ErrTangled
		}
		if err := l.add(l.file.items[id], depth+1); err != nil {
			return err
		}
	}
	for _, id := range part.references["dimg"] {
		if err := l.addAlpha(l.file.items[id], l.byID[id]); err != nil {
			return err
		}
	}
	return nil
}

// addAlpha gives the alpha of an item, if it has one, to the part that stands for the item.
func (l *partList) addAlpha(owner, standIn *item) error {
	alpha := l.alphas[owner.id]
	if alpha == nil {
		return nil
	}
	delete(l.alphas, owner.id)
	delete(l.alphas, standIn.id) // A picture has one alpha.
	chain, err := l.file.identityChain(alpha)
	if err != nil {
		return err
	}
	flat := l.file.flatten(chain)
	if err := l.add(flat, 0); err != nil {
		return err
	}
	part := l.byID[flat.id]
	part.references["auxl"] = append(part.references["auxl"], standIn.id)
	if owner.pointsTo("prem", alpha) {
		l.byID[standIn.id].references["prem"] = []int{flat.id}
	}
	return nil
}
