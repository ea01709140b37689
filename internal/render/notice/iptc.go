package notice

import (
	"bytes"
	"encoding/binary"
	"slices"
	"strings"
)

// A JPEG holds IPTC records as one of Photoshop's resources.
const (
	photoshopPrefix = "Photoshop 3.0\x00"
	resourceMark    = "8BIM"
	iptcResource    = "\x04\x04"
)

const (
	datasetMark       = 0x1c
	datasetHeaderSize = 5
	applicationRecord = 2
	longestDataset    = 0x7fff // A longer one has another header, and no notice is that long.
)

// A dataset is one value of the application record.
type dataset struct {
	number byte
	text   string
}

type iptcField struct {
	number   byte
	property property
}

// iptcFields are the datasets that are kept, and their equals in XMP.
var iptcFields = []iptcField{
	{number: 80, property: creator},
	{number: 110, property: credit},
	{number: 115, property: source},
	{number: 116, property: rights},
}

func readIPTC(block []byte) (sets []dataset, ok bool) {
	records := block
	if resources, inResources := bytes.CutPrefix(block, []byte(photoshopPrefix)); inResources {
		if records, ok = findIPTCResource(resources); !ok {
			return nil, false
		}
	}
	for len(records) >= datasetHeaderSize && records[0] == datasetMark {
		record, number := records[1], records[2]
		end := datasetHeaderSize + int(binary.BigEndian.Uint16(records[3:]))
		if end > len(records) || end > datasetHeaderSize+longestDataset {
			return sets, false
		}
		text := strings.TrimRight(asUTF8(records[datasetHeaderSize:end]), "\x00 ")
		records = records[end:]
		isKept := slices.ContainsFunc(iptcFields, func(field iptcField) bool { return field.number == number })
		if record == applicationRecord && isKept && text != "" && len(text) <= longestDataset {
			sets = append(sets, dataset{number: number, text: text})
		}
	}
	return sets, true
}

// findIPTCResource walks resources of this form: the mark, an id, a padded name, a size, and padded data.
func findIPTCResource(resources []byte) (records []byte, ok bool) {
	const nameAt = len(resourceMark) + len(iptcResource)
	for len(resources) > nameAt && bytes.HasPrefix(resources, []byte(resourceMark)) {
		nameSize := 1 + int(resources[nameAt])
		sizeAt := nameAt + nameSize + nameSize%2
		if sizeAt+4 > len(resources) {
			return nil, false
		}
		size := int(binary.BigEndian.Uint32(resources[sizeAt:]))
		data := resources[sizeAt+4:]
		if string(resources[len(resourceMark):nameAt]) == iptcResource {
			return data[:min(size, len(data))], true
		}
		resources = data[min(size+size%2, len(data)):]
	}
	return nil, true
}

// iptcRecords returns the datasets as a file holds them, or nil.
func (n Notice) iptcRecords() []byte {
	if len(n.iptc) == 0 {
		return nil
	}
	const declareUTF8 = "\x1c\x01\x5a\x00\x03\x1b%G"
	const declareVersion4 = "\x1c\x02\x00\x00\x02\x00\x04"
	records := []byte(declareUTF8 + declareVersion4)
	for _, set := range n.iptc {
		records = append(records, datasetMark, applicationRecord, set.number)
		records = binary.BigEndian.AppendUint16(records, uint16(len(set.text)))
		records = append(records, set.text...)
	}
	return records
}

// iptcAsResource returns the records as Photoshop's resource with no name, or nil.
func (n Notice) iptcAsResource() []byte {
	records := n.iptcRecords()
	if records == nil {
		return nil
	}
	resource := binary.BigEndian.AppendUint32([]byte(resourceMark+iptcResource+"\x00\x00"), uint32(len(records)))
	return padded(append(resource, records...))
}
