package render

import (
	"fmt"
	"image/color"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/internal/render/heif"
	"github.com/offprint-dev/offprint/internal/render/isobox"
	"github.com/offprint-dev/offprint/internal/testkit/testimage"
)

var heifKinds = []string{"av01", "hvc1"}

func solidItem(t testing.TB, kind string, fill color.NRGBA) heifItem {
	return coded(t, kind, testimage.Solid(64, 64, fill))
}

func neutral(level uint8) color.NRGBA { return color.NRGBA{level, level, level, 255} }

func turn(quarters byte) []byte { return isobox.Make("irot", []byte{quarters}) }

func mirror(axis byte) []byte { return isobox.Make("imir", []byte{axis}) }

func TestHEIFAlphaTurnsWithThePicture(t *testing.T) {
	changes := [][][]byte{
		1: {}, {mirror(1)}, {turn(2)}, {mirror(0)}, {turn(1), mirror(0)}, {turn(3)}, {turn(3), mirror(0)}, {turn(1)},
	}
	mask := testimage.Paint(128, 64, func(x, y int) color.NRGBA {
		if x >= 64 && y < 32 {
			return black
		}
		return white
	})
	for _, kind := range heifKinds {
		for orientation := 1; orientation <= 8; orientation++ {
			if kind == "hvc1" && orientation != 5 {
				continue // The encoder is slow, and the orientation is not the decoder's business.
			}
			t.Run(fmt.Sprint(kind, orientation), func(t *testing.T) {
				picture := coded(t, kind, stored(quadrants(128, 64), orientation)).with(changes[orientation]...)
				file := heifFile(1, picture, coded(t, kind, stored(mask, orientation)).asAlphaOf(1))
				got := render(t, file, "format=png&flatten")
				assert.Equal(t, [2]int{128, 64}, got.size())
				got.assertQuadrants(t, 6, red, white, blue, yellow)
			})
		}
	}
}

func TestHEIFCropsAndTurnsApplyInTheFilesOrder(t *testing.T) {
	topLeft := isobox.Make("clap", longs(31, 1, 21, 1, -33, 2, -43, 2)) // of 64x64
	for _, kind := range heifKinds {
		picture := coded(t, kind, quadrants(64, 64))
		sizeLast := picture
		sizeLast.properties = slices.Concat([][]byte{topLeft, turn(1)}, picture.properties)
		derived := heifItem{kind: "iden"}.with(topLeft).pointing("dimg", 1)
		for name, c := range map[string]struct {
			file []byte
			size [2]int
			want color.NRGBA
		}{
			"crop, turn":      {heifFile(1, picture.with(topLeft, turn(1))), [2]int{21, 31}, red},
			"turn, crop":      {heifFile(1, picture.with(turn(1), topLeft)), [2]int{31, 21}, green},
			"before the size": {heifFile(1, sizeLast), [2]int{21, 31}, red},
			"derived":         {heifFile(2, picture.with(mirror(0)), derived), [2]int{31, 21}, blue},
		} {
			t.Run(kind+" "+name, func(t *testing.T) {
				got := render(t, c.file, "format=png")
				assert.Equal(t, c.size, got.size())
				got.assertQuadrants(t, 6, c.want, c.want, c.want, c.want)
			})
		}
	}
}

func TestAVIFAlphaOfLimitedRangeReachesClearAndOpaque(t *testing.T) {
	mask := testimage.Paint(64, 64, func(x, _ int) color.NRGBA { return []color.NRGBA{neutral(16), neutral(235)}[x/32] })
	file := heifFile(1, coded(t, "av01", quadrants(64, 64)), inLimitedRange(t, coded(t, "av01", mask)).asAlphaOf(1))
	got := render(t, file, "format=png")
	assert.InDelta(t, 0, got.NRGBAAt(16, 16).A, 1)
	assert.InDelta(t, 255, got.NRGBAAt(48, 16).A, 1)
}

func TestAVIFOfLimitedRangeKeepsAStrongBlue(t *testing.T) {
	// These samples in full range have the YUV that 20, 20, 235 has in limited range.
	narrowed := inLimitedRange(t, solidItem(t, "av01", color.NRGBA{33, 33, 222, 255}))
	assertColor(t, color.NRGBA{20, 20, 235, 255}, middleOf(t, heifFile(1, narrowed)), 3)
}

func TestPremultipliedHEIFGetsItsColourBack(t *testing.T) {
	for _, kind := range heifKinds {
		dimmed := solidItem(t, kind, color.NRGBA{100, 50, 20, 255}).pointing("prem", 2)
		got := render(t, heifFile(1, dimmed, solidItem(t, kind, neutral(128)).asAlphaOf(1)), "format=png")
		assertColor(t, color.NRGBA{200, 100, 40, 128}, got.NRGBAAt(32, 32), 5)
	}
}

func TestHEIFPagesCountInTheFilesOrder(t *testing.T) {
	for _, kind := range heifKinds {
		other := solidItem(t, kind, blue)
		file := heifFile(3, solidItem(t, kind, red), other.pointing("thmb", 1), solidItem(t, kind, green), other)
		for query, want := range map[string]color.NRGBA{"": green, "&page=1": red, "&page=2": green, "&page=3": blue} {
			assertColor(t, want, render(t, file, "format=png"+query).NRGBAAt(32, 32), 4)
		}
		assert.Equal(t, fault.PageNotFound, refusal(t, file, "page=4").Code)
		assertWarning(t, file, "3 images")
	}
}

func TestAGainMapHEIFGivesItsSDRPicture(t *testing.T) {
	for _, kind := range heifKinds {
		mapped := heifItem{kind: "tmap", data: []byte{0}}.with(nclx(kind, 9, 16)).pointing("dimg", 1, 2)
		base, gains := solidItem(t, kind, red).with(nclx(kind, 1, 13)), solidItem(t, kind, white)
		for _, primary := range []int{1, 3} {
			file := heifFile(primary, base, gains, mapped)
			assertColor(t, red, render(t, file, "format=png").NRGBAAt(32, 32), 4)
			assert.Equal(t, 1, headerOf(t, file).Pages)
			assert.Empty(t, headerOf(t, file).Warnings)
		}
	}
}

func TestAGridTakesItsColourSpaceFromItsTiles(t *testing.T) {
	for _, kind := range heifKinds {
		tile := solidItem(t, kind, color.NRGBA{200, 100, 50, 255}).with(nclx(kind, 12, 13))
		tile.hidden = true
		grid := heifItem{kind: "grid", data: shorts(0, 1, 120, 64)}.with(isobox.Make("ispe", longs(0, 120, 64))).pointing("dimg", 1, 2)
		got := render(t, heifFile(3, tile, tile, grid), "format=png")
		assert.Equal(t, [2]int{120, 64}, got.size())
		assertColor(t, color.NRGBA{215, 93, 31, 255}, got.NRGBAAt(100, 32), 4)
	}
}

func TestHEIFMetadataIsKeptOnRequest(t *testing.T) {
	exif := decode(t, fromCamera(testimage.JPEG(quadrants(8, 8)), 6)).header.BlobField("exif-data")
	metadata := heifItem{kind: "Exif", data: slices.Concat(longs(6), exif)}.pointing("cdsc", 1)
	got := render(t, heifFile(1, coded(t, "av01", quadrants(64, 64)), metadata), "format=jpg&strip=false")
	assert.Contains(t, got.header.TextField("exif-ifd3-GPSMapDatum"), secret)
	assert.Equal(t, 1, got.header.IntField("orientation", 1))
	got.assertQuadrants(t, 8, red, green, blue, yellow)
}

func threeFrames(t testing.TB, kind string, plays int) heifTrack {
	frames := []heifItem{solidItem(t, kind, red), solidItem(t, kind, green), solidItem(t, kind, blue)}
	return heifTrack{handler: "pict", frames: frames, delays: []int{50, 200, 1000}, plays: plays}
}

func TestAnimatedAVIFKeepsFramesDelaysAndPlays(t *testing.T) {
	for _, plays := range []int{0, 1, 3} {
		track := threeFrames(t, "av01", plays)
		sound := track
		sound.handler = "soun"
		file := sequenceFile(sound, track)
		got := render(t, file, "w=32&format=webp&lossless")
		require.Equal(t, 3*32, got.Rect.Dy())
		for frame, want := range []color.NRGBA{red, green, blue} {
			assertColor(t, want, got.NRGBAAt(16, 32*frame+16), 3)
		}
		assert.Equal(t, track.delays, got.header.Delays(3))
		assert.Equal(t, plays, got.header.IntField("loop", -1))
		assertColor(t, red, render(t, file, "format=png").NRGBAAt(8, 8), 3)
		assertColor(t, blue, render(t, file, "format=png&page=3").NRGBAAt(8, 8), 3)
	}
}

func TestAnimatedAVIFTellsAlphaFromDepth(t *testing.T) {
	track := threeFrames(t, "av01", 0)
	for purpose, alpha := range map[string]uint8{"alpha": 128, "depth": 255} {
		name := isobox.Make("auxi", longs(0), []byte("urn:mpeg:mpegB:cicp:systems:auxiliary:"+purpose+"\x00"))
		half := solidItem(t, "av01", neutral(128)).with(name)
		auxiliary := heifTrack{handler: "auxv", frames: []heifItem{half, half, half}, delays: track.delays, serves: 1}
		got := render(t, sequenceFile(track, auxiliary), "format=png&page=2")
		assertColor(t, color.NRGBA{green.R, green.G, green.B, alpha}, got.NRGBAAt(8, 8), 3)
	}
}

func TestASequenceThatIsNotPlayedGivesAStillAndAWarning(t *testing.T) {
	hevc := sequenceFile(threeFrames(t, "hvc1", 0))
	assertColor(t, red, render(t, hevc, "format=png").NRGBAAt(8, 8), 4)
	assertWarning(t, hevc, "sequence of 3 frames")

	long, err := Open(Input{File: write(t, sequenceFile(threeFrames(t, "av01", 0))), Limits: Limits{SourcePixels: 2 * 64 * 64}})
	require.NoError(t, err)
	defer long.Close()
	assert.Equal(t, 1, long.Frames)
	assert.Contains(t, fmt.Sprint(long.Warnings), "only the first")
}

func TestWhatIsLeftOutOfAHEIFIsWarnedOf(t *testing.T) {
	picture := solidItem(t, "av01", red)
	for want, property := range map[string][]byte{
		"not square":     isobox.Make("pasp", longs(2, 1)),
		`"iscl"`:         isobox.Make("iscl", longs(0), shorts(1, 2, 1, 2)),
		"leaves nothing": isobox.Make("clap", longs(8, 0, 8, 1, 0, 1, 0, 1)),
		"transfer 9":     nclx("av01", 1, 9),
	} {
		file := heifFile(1, picture.with(property))
		assertWarning(t, file, want)
		assertColor(t, red, render(t, file, "format=png").NRGBAAt(8, 8), 3)
	}
}

func TestAHEIFThatCannotBeReadNamesItsFeature(t *testing.T) {
	picture := solidItem(t, "av01", red)
	size := isobox.Make("ispe", longs(0, 64, 64))
	for want, file := range map[string][]byte{
		"layered HEVC": heifFile(1, heifItem{kind: "lhv1", data: []byte("layers")}.with(size)),
		`type "zzzz"`:  heifFile(1, heifItem{kind: "zzzz", data: []byte("future")}.with(size)),
		"predicted":    heifFile(2, picture, picture.pointing("pred", 1)),
		"ICtCp":        heifFile(1, picture.with(isobox.Make("colr", []byte("nclx"), shorts(9, 16, 14), []byte{0x80}))),
		"mini box":     slices.Concat(heifBrands("av01", ""), isobox.Make("mini", make([]byte, 40))),
	} {
		cause := refusal(t, file, "format=png")
		assert.Equal(t, fault.Unsupported, cause.Code, cause.Message)
		assert.Contains(t, cause.Message, want)
	}
}

func TestABrokenHEIFIsDamaged(t *testing.T) {
	picture := solidItem(t, "av01", red)
	noise := picture
	noise.data = slices.Repeat([]byte{0xff}, 40)
	whole := heifFile(1, picture)
	for name, file := range map[string][]byte{
		"cut short":         whole[:len(whole)-20],
		"noise":             heifFile(1, noise),
		"made from itself":  heifFile(2, picture, heifItem{kind: "iden"}.pointing("dimg", 2)),
		"a tile is missing": heifFile(2, picture, heifItem{kind: "grid", data: shorts(0, 1, 128, 64)}.pointing("dimg", 1, 9)),
	} {
		assert.Equal(t, fault.Damaged, refusal(t, file, "format=png").Code, name)
	}
}

// tangledHEIFs returns a still of tiles with alpha, and a sequence.
func tangledHEIFs(t testing.TB) [][]byte {
	picture := solidItem(t, "av01", red).with(turn(1), isobox.Make("clap", longs(8, 1, 8, 1, 0, 1, 0, 1)))
	grid := heifItem{kind: "grid", data: shorts(0, 1, 128, 64)}.pointing("dimg", 1, 2)
	return [][]byte{heifFile(3, picture, picture, grid, picture.asAlphaOf(3)), sequenceFile(threeFrames(t, "av01", 2))}
}

// readAllOfHEIF holds that a crop stays inside the picture, and that what goes to a decoder is made of whole boxes.
func readAllOfHEIF(t *testing.T, data []byte) {
	file := heif.Parse(data)
	_ = file.Obstacle()
	file.HasOtherPictures()
	for _, id := range file.Pictures() {
		found, err := file.Image(id)
		if err != nil {
			continue
		}
		crop := found.View(plan.Size{W: 64, H: 64}).Crop
		require.True(t, crop.X >= 0 && crop.Y >= 0 && crop.X+crop.W <= 64 && crop.Y+crop.H <= 64, "%v", crop)
		require.False(t, isobox.IsCutShort(found.Alone))
	}
	if sequence := file.Sequence(); sequence != nil {
		_, _ = sequence.FirstFrame()
		require.Len(t, sequence.Alone(), len(data))
		require.Len(t, sequence.Delays(3), 3)
	}
}

func TestNoChangedByteMakesTheHEIFReaderPanic(t *testing.T) {
	files := tangledHEIFs(t)
	random := rand.New(rand.NewPCG(1, 2))
	for round := range 4000 {
		changed := slices.Clone(files[round%2])
		for range 3 {
			changed[random.IntN(len(changed))] = []byte{0, 1, 2, 0x80, 0xff, byte(round)}[random.IntN(6)]
		}
		require.NotPanics(t, func() { readAllOfHEIF(t, changed) }, "round %d", round)
	}
}

func FuzzHEIF(f *testing.F) {
	for _, file := range tangledHEIFs(f) {
		f.Add(file)
	}
	f.Fuzz(readAllOfHEIF)
}
