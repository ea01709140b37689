package tiff

import (
	"encoding/binary"
	"math"
)

var native = binary.NativeEndian

var isLittleEndian = native.Uint16([]byte{1, 0}) == 1

// sampleAt returns the bits of a row's sample. libtiff has put those of 2, 3, 4 and 8 bytes in the machine's order.
// All others are packed from the highest bit down.
func sampleAt(row []byte, index, bits int) uint64 {
	switch {
	case bits == 8:
		return uint64(row[index])
	case bits == 16:
		return uint64(native.Uint16(row[2*index:]))
	case bits == 24 && isLittleEndian:
		return uint64(native.Uint16(row[3*index:])) | uint64(row[3*index+2])<<16
	case bits == 32:
		return uint64(native.Uint32(row[4*index:]))
	case bits == 64:
		return native.Uint64(row[8*index:])
	}
	start, end := index*bits, (index+1)*bits
	var window uint64
	for _, part := range row[start/8 : (end+7)/8] {
		window = window<<8 | uint64(part)
	}
	return window >> (-end & 7) & (1<<bits - 1)
}

// levelReader returns the function that gives a sample's bits their meaning, with 0 for black and 1 for white.
func levelReader(format, bits int) func(stored uint64) float64 {
	switch {
	case format == signed:
		white := max(math.Ldexp(1, bits-1)-1, 1)
		return func(stored uint64) float64 { return float64(int64(stored<<(64-bits))>>(64-bits)) / white }
	case format != floating:
		white := math.Ldexp(1, bits) - 1
		return func(stored uint64) float64 { return float64(stored) / white }
	case bits == 16:
		return func(stored uint64) float64 { return shortFloat(stored, 5, 10) }
	case bits == 24:
		return func(stored uint64) float64 { return shortFloat(stored, 7, 16) }
	case bits == 32:
		return func(stored uint64) float64 { return float64(math.Float32frombits(uint32(stored))) }
	}
	return math.Float64frombits
}

// shortFloat reads a float that is laid out as in IEEE 754. Infinity comes out as a large number.
func shortFloat(stored uint64, exponentBits, fractionBits int) float64 {
	fraction := stored & (1<<fractionBits - 1)
	exponent := int(stored >> fractionBits & (1<<exponentBits - 1))
	if exponent > 0 {
		fraction |= 1 << fractionBits
	}
	bias := 1<<(exponentBits-1) - 1
	value := math.Ldexp(float64(fraction), max(exponent, 1)-bias-fractionBits)
	if stored>>(exponentBits+fractionBits) != 0 {
		return -value
	}
	return value
}

func (u *unpacker) set(at int, level float64) {
	if math.IsNaN(level) || level < 0 {
		level = 0
	}
	switch u.SampleBytes {
	case 1:
		u.samples[at] = byte(min(level, 1)*math.MaxUint8 + 0.5)
	case 2:
		native.PutUint16(u.samples[2*at:], uint16(min(level, 1)*math.MaxUint16+0.5))
	default:
		native.PutUint32(u.samples[4*at:], math.Float32bits(float32(level)))
	}
}

func (u *unpacker) get(at int) float64 {
	switch u.SampleBytes {
	case 1:
		return float64(u.samples[at]) / math.MaxUint8
	case 2:
		return float64(native.Uint16(u.samples[2*at:])) / math.MaxUint16
	}
	return float64(math.Float32frombits(native.Uint32(u.samples[4*at:])))
}
