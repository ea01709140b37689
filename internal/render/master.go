package render

import (
	"bytes"
	"encoding/binary"
	"encoding/gob"
	"os"
	"syscall"

	"github.com/offprint-dev/offprint/internal/render/vips"
)

// A master is a whole pyramid in a local file, followed by its Header and that
// header's offset. Mapped into memory, it gives any tile without a decode,
// and the very bytes that a fresh decode would give.

func (s *Source) worthAMaster() bool {
	const quickToDecode = 4e6 // pixels
	return s.Frames == 1 && s.Stored.Pixels() > quickToDecode
}

// openMaster reports whether the source could be opened from its master alone.
func (s *Source) openMaster() bool {
	file, err := os.Open(s.input.Master)
	if err != nil {
		return false
	}
	defer file.Close()
	mapped, err := s.mapFile(file, syscall.PROT_READ)
	if err != nil || len(mapped) < 8 {
		return false
	}
	var header Header
	offset := binary.LittleEndian.Uint64(mapped[len(mapped)-8:])
	if offset > uint64(len(mapped)) {
		return false
	}
	if err := gob.NewDecoder(bytes.NewReader(mapped[offset:])).Decode(&header); err != nil {
		return false
	}
	if uint64(header.Layout.Bytes()) != offset {
		return false
	}
	s.Header = header
	s.pyramid = vips.PyramidIn(mapped, header.Layout)
	s.DecoderBytes = 0
	s.Mastered = true
	return true
}

// buildMaster decodes into a new master. If the disk cannot take one, it
// reports false and no error, and the caller decodes into memory.
func (s *Source) buildMaster() (built bool, err error) {
	file, err := os.OpenFile(s.input.Master+".partial", os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return false, nil
	}
	defer file.Close()
	// Viewers ask for many tiles at once: one process decodes, and the others wait and then share.
	if syscall.Flock(int(file.Fd()), syscall.LOCK_EX) != nil {
		return false, nil
	}
	defer syscall.Flock(int(file.Fd()), syscall.LOCK_UN) //nolint:errcheck // A mapping would keep the lock past Close.
	defer os.Remove(file.Name())                         // gone already if it was renamed
	if s.openMaster() {
		return true, nil
	}

	size := s.Layout.Bytes()
	var trailer bytes.Buffer
	if err := gob.NewEncoder(&trailer).Encode(s.Header); err != nil {
		return false, err
	}
	trailer.Write(binary.LittleEndian.AppendUint64(nil, uint64(size)))
	if reserve(file, int64(size), trailer.Bytes()) != nil {
		return false, nil
	}
	mapped, err := s.mapFile(file, syscall.PROT_READ|syscall.PROT_WRITE)
	if err != nil {
		return false, nil
	}
	if err := s.fill(vips.PyramidIn(mapped, s.Layout)); err != nil {
		return false, err
	}
	_ = os.Rename(file.Name(), s.input.Master) // without it, only the next task is slower
	return true, nil
}

// reserve writes real blocks, because a full disk under a sparse mapping would crash the process.
func reserve(file *os.File, size int64, trailer []byte) error {
	if err := file.Truncate(0); err != nil {
		return err
	}
	zeros := make([]byte, 1<<20)
	for left := size; left > 0; left -= int64(len(zeros)) {
		if _, err := file.Write(zeros[:min(left, int64(len(zeros)))]); err != nil {
			return err
		}
	}
	_, err := file.Write(trailer)
	return err
}
