package storage

import (
	"slices"
	"sort"
)

// blockSize is the number of keys at which a block is made. One that has doubled is split.
const blockSize = 512

// A keySet holds keys in order. They lie in blocks, so that a change moves a few hundred of them, however many there are.
type keySet struct {
	blocks [][]string // none is empty
}

func newKeySet(sorted []string) keySet {
	return keySet{blocks: slices.Collect(slices.Chunk(sorted, blockSize))}
}

// locate returns where a key is, or where it belongs. The set must not be empty.
func (s *keySet) locate(key string) (block, position int, found bool) {
	following := sort.Search(len(s.blocks), func(i int) bool { return s.blocks[i][0] > key })
	block = max(following-1, 0)
	position, found = slices.BinarySearch(s.blocks[block], key)
	return block, position, found
}

func (s *keySet) add(key string) {
	if len(s.blocks) == 0 {
		s.blocks = [][]string{{key}}
		return
	}
	block, position, found := s.locate(key)
	if found {
		return
	}
	keys := slices.Insert(s.blocks[block], position, key)
	if len(keys) < 2*blockSize {
		s.blocks[block] = keys
		return
	}
	s.blocks = slices.Replace(s.blocks, block, block+1, slices.Clip(keys[:blockSize]), keys[blockSize:])
}

func (s *keySet) remove(key string) {
	if len(s.blocks) == 0 {
		return
	}
	block, position, found := s.locate(key)
	if !found {
		return
	}
	s.blocks[block] = slices.Delete(s.blocks[block], position, position+1)
	if len(s.blocks[block]) == 0 {
		s.blocks = slices.Delete(s.blocks, block, block+1)
	}
}

// from returns a copy of the first keys that are not below start, and whether more follow them.
func (s *keySet) from(start string) (keys []string, more bool) {
	if len(s.blocks) == 0 {
		return nil, false
	}
	block, position, _ := s.locate(start)
	if position == len(s.blocks[block]) && block+1 < len(s.blocks) {
		block++
		position = 0
	}
	return slices.Clone(s.blocks[block][position:]), block+1 < len(s.blocks)
}
