package dialect_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/plan"
)

// fuzzDialect requires of any URL a fault, or Configs that a content-hashed name can spell and the planner can take.
func fuzzDialect(f *testing.F, name string, seeds ...string) {
	for _, seed := range seeds {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, target string) {
		var configs []argumentlist.Config
		request, err := parser.URL(name, target)
		if err == nil {
			configs, err = request.AllConfigs(photo)
		}
		if err != nil {
			require.NotNil(t, fault.As(err), err)
		}
		for _, c := range configs {
			again, err := argumentlist.ParseConfig(c.Query())
			require.NoError(t, err)
			require.Equal(t, c, again)
			if p, err := plan.New(c, plan.Source{Stored: photo.Size, Format: "jpg", Frames: 1}, limits); err == nil {
				assert.Positive(t, min(p.Output.W, p.Output.H))
				assert.LessOrEqual(t, max(p.Output.W, p.Output.H), limits.Side)
			}
		}
	})
}

func FuzzNative(f *testing.F) {
	fuzzDialect(f, "", "/a.jpg?w=1;9999&aspect=1:9000&allowUpscale&rotate=-33", "/%zz", "/../a?webp", "/a?h=5&contain&top&tint=%23f80",
		"/a?mark=../b", "/a?mark=http://a.example/b&markPad=0&region=edges:-9,0,0,0&wShare=999&dpr=0.1;1")
}

func FuzzImgix(f *testing.F) {
	fuzzDialect(
		f,
		"imgix",
		"/a.jpg?w=.5&h=9e9&dpr=5&fit=crop&crop=faces,focalpoint&fp-x=2&fp-z=3",
		"/a?rect=1,2.5,3,4&rot=-0&flip=hv&pad=4000",
		"/http%3A%2F%2Fa.example%2Fb?txt64=PGI-&txt=%00%ff&txt-font=a,b&mark=b.png&mark-w=.2&blend=80ff0000&auto=format,compress",
		"/a?ar=1:0&fit=fill&w=NaN&sat=-100&blur=.001",
		"/a?fit=facearea&facepad=99&crop=faces,top&mask=corners&h=2&border=1e9,red&usm=1e-9&usmrad=0&gam=-100&trim=auto&trim-md=255",
		"/a?fit=crop&max-w=1&min-h=8192&dpr=5&mark=a&mark-scale=100&mark-pad=0&corner-radius=0,1e9,0,0&duotone=transparent,8f00&frame=1e9",
	)
}

func FuzzRIAPI(f *testing.F) {
	fuzzDialect(
		f,
		"riapi",
		"/a.jpg;width=1,000.9?height=5&mode=crop&scale=canvas&anchor=topleft",
		"/remote/b64/aHR0cDovL2EuZXhhbXBsZS9i.jpg?srotate=-450&flip=xy",
		"/s3/b/k?bgcolor=AliceBlue&subsampling=422&quality=0&w=2147483648",
		"/a?crop=(-0.2,1e-9,-1e9,0)&zoom=100&trim.threshold=255",
		"/a?crop=-0,0,5,999&cropxunits=7&cropyunits=3&w=1&maxheight=2147483647&zoom=3&center=1,0&crop=auto",
	)
}

func FuzzIIIF(f *testing.F) {
	fuzzDialect(
		f,
		"iiif",
		"/a%2Fb/pct:10,10,200,.1/^!50,999999999/!22.5/bitonal.png",
		"/a/pyramid.webp",
		"/a/square/^max/360/gray.jp2",
		"/a/1300,876,9,9/pct:0.01/0/default.jpg",
	)
}
