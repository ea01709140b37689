package api_test

import (
	"fmt"
	"image/color"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
	"github.com/offprint-dev/offprint/internal/testkit/testimage"
)

func TestIIIFImages(t *testing.T) {
	s := start(t)
	s.store("a", scene)
	for tail, want := range map[string][2]int{
		"1.2/a/full/90,/0/native.jpg":            {90, 60},
		"1.2/a/full/,60/90/color.png":            {60, 90},
		"1.2/a/full/pct:5/0/grey.tif":            {30, 20},
		"1.2/a/full/!150,75/0/bitonal.gif":       {113, 75},
		"1.2/a/500,300,500,500/full/360/native":  {100, 100},
		"1.2/a/pct:10,10,10.5,10/50,70/0/native": {50, 70},
		"1.2/a/599,0,1,100/1,/0/native.jpg":      {1, 100},
		"1.2/a/full/100,/22.5/native.png":        {118, 100},
		"2/a/square/max/0/gray.webp":             {400, 400},
		"2/a/full/900,/0/default.jpg":            {900, 600},
		"3/a/0,0,50,50/%5E100,/0/default.jpg":    {100, 100},
	} {
		assert.Equal(t, want, s.get("/iiif/"+tail).size(), tail)
	}
	for rotation, topLeft := range map[string]color.NRGBA{"0": red, "90": blue, "!0": green, "!90": yellow} {
		s.get("/iiif/3/a/full/60,/"+rotation+"/default.png").assertPixel(3, 3, topLeft)
	}
	assert.Equal(t, "%PDF-", string(s.get("/iiif/1.2/a/full/9,/0/native.pdf").is(200).body[:5]))
	for accept, want := range map[string]string{
		"":                        "image/jpeg",
		"image/jp2":               "image/jp2",
		"image/png, */*":          "image/png",
		"image/jpeg;q=0, image/*": "image/png",
	} {
		got := s.get("/iiif/1.2/a/full/9,/0/native", "Accept", accept).is(200)
		assert.Equal(t, []string{want, "Accept"}, []string{got.Header.Get("Content-Type"), got.Header.Get("Vary")})
	}
	assert.Equal(
		t,
		`<http://iiif.io/api/image/3/level2.json>;rel="profile", <`+s.url+`/iiif/3/a/0,0,300,200/30,20/0/default.jpg>;rel="canonical"`,
		s.get("/iiif/3/a/pct:0,0,50,50/pct:10/0.0/default.jpg").Header.Get("Link"),
	)

	s.get("/iiif/1.2/a/full/9,/0/native", "Accept", "video/mp4").refused(406, "not_acceptable")
	s.get("/iiif/3/missing/info.json").refused(404, "source_not_found")
	s.get("/iiif/3/folder/a/info.json").refused(404, "not_found")
	s.get("/iiif/3/a/600,0,9,9/max/0/default.jpg").refused(400, "empty_region")
	s.get("/iiif/3/a/full/601,/0/default.jpg").refused(400, "invalid_value")
}

func TestIIIFInformation(t *testing.T) {
	s := start(t, func(s *config.Settings) { s.API.Mounts = []string{"iiif.example.org=iiif/3"} })
	s.store("maps/a b.jpg", scene)
	const id = "maps%2Fa%20b.jpg"
	info := s.get("/iiif/1.2/" + id + "/info.json").is(200)
	assert.Equal(t, "application/json", info.Header.Get("Content-Type"))
	assert.Contains(t, info.Header.Get("Link"), "json-ld#context")
	linked := s.get("/iiif/1.2/"+id+"/info.json", "Accept", "application/ld+json")
	assert.Equal(t, "application/ld+json", linked.Header.Get("Content-Type"))
	assert.NotContains(t, linked.Header.Get("Link"), "json-ld#context")
	assert.Equal(t, info.body, linked.body)

	document := decoded[map[string]any](info)
	assert.Subset(
		t,
		document,
		map[string]any{"@id": s.url + "/iiif/1.2/" + id, "width": 600.0, "tile_width": 512.0, "scale_factors": []any{1.0, 2.0}},
	)
	assert.Equal(t, true, decoded[map[string]any](s.get(document["features"].(string)))["rotation_arbitrary"])
	assert.Equal(t, s.url+"/iiif/2/"+id+"/info.json", s.get("/iiif/2/"+id).is(303).Header.Get("Location"))

	idOf := func(a answer) any { return decoded[map[string]any](a.is(200))["id"] }
	proxied := []string{"X-Forwarded-Proto", "https", "X-Forwarded-Host", "library.example", "X-Forwarded-Prefix", "/images"}
	assert.Equal(t, "https://library.example/images/iiif/3/"+id, idOf(s.get("/iiif/3/"+id+"/info.json", proxied...)))
	assert.Equal(t, "http://iiif.example.org/"+id, idOf(s.get("/"+id+"/info.json", "Host", "iiif.example.org")))
	wary := s.replica(func(s *config.Settings) { s.API.TrustedProxies = nil })
	assert.Equal(t, wary.url+"/iiif/3/"+id, idOf(wary.get("/iiif/3/"+id+"/info.json", proxied...)))
}

func TestIIIFIdentifiersOfTheDraftsTable(t *testing.T) {
	for name, store := range map[string]change{"S3": func(*config.Settings) {}, "directory": inDirectory} {
		t.Run(name, func(t *testing.T) {
			s := start(t, store)
			for path, identifier := range map[string]string{
				"id1":                      "id1",
				"ark:/12025/654xz321":      "ark:%2F12025%2F654xz321",
				"urn:foo:a123,456":         "urn:foo:a123,456",
				"http://example.com/?54#a": "http:%2F%2Fexample.com%2F%3F54%23a",
				"urn:sici:1046-8188(199501)13:1%3C69:FTTHBI%3E2.0.TX;2-4": "urn:sici:1046-8188(199501)13:1%253C69:FTTHBI%253E2.0.TX;2-4",
			} {
				s.upload(path, blank(len(path), 5), "")
				assert.Equal(t, [2]int{len(path), 5}, s.get("/iiif/1.2/"+identifier+"/full/full/0/native").size())
				assert.Equal(t, s.url+"/iiif/1.2/"+identifier+"/info.json", s.get("/iiif/1.2/"+identifier).Header.Get("Location"))
			}
		})
	}
}

func TestAPyramidHoldsEveryTileThatAViewerAsksFor(t *testing.T) {
	s := startWithoutWorker(t, func(s *config.Settings) { s.API.IIIFTileSize = 64 })
	var fetches atomic.Int32
	s.addWorker(countFetches(t, &fetches))
	testenv.Must(s.SetPreset(s.ctx, client.Preset{Name: "scans", Match: "*", Dialect: "iiif", Query: "pyramid"}))(t)
	const width, height = 1027, 771
	job := s.upload("a", testimage.JPEG(testimage.Landscape(width, height, 1)), "")
	require.Equal(t, client.Succeeded, job.State)
	require.Greater(t, job.Counts.Total, 256)

	info := decoded[struct {
		Tiles []struct{ ScaleFactors []int }
		Sizes []struct{ Width, Height int }
	}](s.get("/iiif/3/a/info.json"))
	for _, size := range info.Sizes {
		s.get(fmt.Sprintf("/iiif/3/a/full/%d,%d/0/default.jpg", size.Width, size.Height)).is(200)
	}
	for _, factor := range info.Tiles[0].ScaleFactors {
		for x := 0; x < width; x += 64 * factor {
			y := height / (64 * factor) * 64 * factor // the last row, where the rounding is
			w, h := min(64*factor, width-x), height-y
			want := [2]int{(w + factor - 1) / factor, (h + factor - 1) / factor}
			for _, spelling := range []string{
				fmt.Sprintf("3/a/%d,%d,%d,%d/%d,%d/0/default.jpg", x, y, w, h, want[0], want[1]),
				fmt.Sprintf("2/a/%d,%d,%d,%d/%d,/0/color.jpg", x, y, w, h, want[0]),
				fmt.Sprintf("1.2/a/%d,%d,%d,%d/%d,/0.0/native", x, y, 64*factor, 64*factor, want[0]),
			} {
				assert.Equal(t, want, s.get("/iiif/"+spelling).size(), spelling)
			}
		}
	}
	assert.EqualValues(t, 1, fetches.Load())
	assert.Len(t, s.derivatives(), job.Counts.Total)
}

func TestTilesOnDemandComeFromOneDecode(t *testing.T) {
	s := startWithoutWorker(t)
	var fetches atomic.Int32
	s.addWorker(countFetches(t, &fetches))
	s.store("wide", testimage.JPEG(testimage.Quadrants(17000, 256)))
	s.get("/iiif/3/wide/0,0,512,256/max/0/default.jpg").assertPixel(9, 9, red)
	before := fetches.Load()
	s.get("/iiif/3/wide/16896,0,104,256/max/0/default.jpg").assertPixel(9, 250, yellow)
	assert.Equal(t, [2]int{16384, 247}, s.get("/iiif/3/wide/full/max/0/default.jpg").size())
	assert.Equal(t, before, fetches.Load())
}

func TestAnIIIFJobThatDoesNotFitItsSourceSaysWhy(t *testing.T) {
	s := start(t)
	s.store("a", scene)
	const outside = "/a/900,0,9,9/max/0/default.jpg"
	job := s.submit("iiif", outside)
	assert.Equal(t, []string{"failed", "empty_region"}, []string{string(job.State), job.Error.Code})
	s.post("/v1/jobs", `{"dialect": "iiif", "url": "`+outside+`"}`).refused(400, "empty_region")
	s.post("/v1/jobs", `{"dialect": "iiif", "url": "`+strings.TrimSuffix(outside, "/default.jpg")+`"}`).refused(400, "invalid_url")
}

// pagesPDF has one page of each size, in points. The first is red, and the others are blue.
func pagesPDF(sizes ...[2]int) []byte {
	objects := []string{"<< /Type /Catalog /Pages 2 0 R >>", ""}
	kids := ""
	for i, size := range sizes {
		ink := "0 0 1"
		if i == 0 {
			ink = "1 0 0"
		}
		content := fmt.Sprintf("%s rg 0 0 %d %d re f", ink, size[0], size[1])
		kids += fmt.Sprintf("%d 0 R ", len(objects)+1)
		objects = append(objects,
			fmt.Sprintf("<< /Type /Page /Parent 2 0 R /MediaBox [0 0 %d %d] /Contents %d 0 R >>", size[0], size[1], len(objects)+2),
			fmt.Sprintf("<< /Length %d >>\nstream\n%s\nendstream", len(content), content))
	}
	objects[1] = fmt.Sprintf("<< /Type /Pages /Kids [%s] /Count %d >>", kids, len(sizes))
	file := []byte("%PDF-1.4\n")
	table := fmt.Sprintf("xref\n0 %d\n0000000000 65535 f \n", len(objects)+1)
	for i, object := range objects {
		table += fmt.Sprintf("%010d 00000 n \n", len(file))
		file = fmt.Appendf(file, "%d 0 obj\n%s\nendobj\n", i+1, object)
	}
	return fmt.Appendf(file, "%strailer\n<< /Size %d /Root 1 0 R >>\nstartxref\n%d\n%%%%EOF\n", table, len(objects)+1, len(file))
}

func TestAnIIIFIdentifierMayNameAPage(t *testing.T) {
	s := start(t, func(s *config.Settings) { s.MaxSide, s.API.IIIFTileSize = 100, 64 })
	s.store("m.pdf", pagesPDF([2]int{60, 40}, [2]int{100, 250}, [2]int{30, 30}))
	s.store("m.pdf;3", blank(7, 5))
	type info struct {
		ID            string
		Width, Height int
	}
	for identifier, size := range map[string][2]int{"m.pdf": {60, 40}, "m.pdf;1": {60, 40}, "m.pdf;2": {100, 250}, "m.pdf;3": {7, 5}} {
		want := info{ID: s.url + "/iiif/3/" + identifier, Width: size[0], Height: size[1]}
		assert.Equal(t, want, decoded[info](s.get("/iiif/3/"+identifier+"/info.json").is(200)))
	}
	s.get("/iiif/3/m.pdf%3B2/50,200,20,20/max/0/default.png").assertPixel(9, 9, color.NRGBA{B: 255, A: 255})
	s.get("/iiif/3/m.pdf;4/info.json").refused(404, "not_found")
	s.get("/iiif/3/gone.pdf;2/info.json").refused(404, "source_not_found")

	job := s.submit("iiif", "/m.pdf;2/pyramid")
	require.Equal(t, client.Succeeded, job.State)
	stored := len(s.derivatives())
	assert.Equal(t, [2]int{36, 58}, s.get("/iiif/3/m.pdf;2/64,192,36,58/36,58/0/default.jpg").size())
	assert.Len(t, s.derivatives(), stored)

	beyond := s.get("/imgix/m.pdf?page=9")
	assert.Equal(t, [2]int{30, 30}, beyond.size())
	assert.Contains(t, beyond.Header.Get("Offprint-Warning"), "3 page(s)")
}
