package api_test

import (
	"image"
	"image/draw"
	"net/http"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
	"github.com/offprint-dev/offprint/internal/testkit/testimage"
)

func TestFacesAreFoundOnceForAVersionAndShown(t *testing.T) {
	portrait, err := testimage.Portrait()
	if err != nil && runtime.GOOS != "linux" {
		t.Skip(err)
	}
	require.NoError(t, err)
	picture := testimage.Solid(1500, 600, blue)
	draw.Draw(picture, portrait.Bounds().Add(image.Pt(900, 0)), portrait, image.Point{}, draw.Src)

	s := start(t)
	faces := func() *[]client.Face { return testenv.Must(s.Manifest(s.ctx, "a.jpg"))(t).Source.Faces }
	s.upload("a.jpg", testimage.JPEG(picture), "w=50&h=50&position=attention")
	assert.Nil(t, faces(), "no variant has asked for faces")

	job := s.submit("", "/a.jpg?w=50;100&aspect=1&position=face")
	require.Equal(t, 2, job.Counts.Ready)
	require.NotNil(t, faces())
	require.Len(t, *faces(), 1)
	face := (*faces())[0]
	assert.InDelta(t, 900+testimage.PortraitFace.X, face.X+face.Width/2, 25)
	assert.InDelta(t, testimage.PortraitFace.Y, face.Y+face.Height/2, 25)
	assert.Equal(t, faces(), job.Source.Faces)

	// A later task believes the stored box, even one that lies on the plain part.
	const moveFace = `UPDATE sources SET info = jsonb_set(info, '{faces,0,0,x}', '100')`
	testenv.Must(s.backend.Database.Exec(s.ctx, moveFace))(t)
	s.get("/img/a.jpg?w=60&h=60&position=face").is(http.StatusOK).assertPixel(30, 30, blue)

	s.upload("a.jpg", scene, "w=50")
	assert.Nil(t, faces(), "the original was replaced")
	s.submit("", "/a.jpg?w=50&h=50&position=face")
	assert.Equal(t, &[]client.Face{}, faces())
}
