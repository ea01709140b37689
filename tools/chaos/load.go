package main

import (
	"bytes"
	"context"
	"crypto/md5"
	"errors"
	"fmt"
	"image/color"
	"io"
	"maps"
	"math/rand/v2"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/base/repeat"
	"github.com/offprint-dev/offprint/internal/testkit/testimage"
)

// A load is the users of a fleet, and their record of what it promised them.
type load struct {
	fleet     *fleet
	mu        sync.Mutex
	originals []*original
	jobs      atomic.Int64
	colors    sync.Map // of each version
}

// An original has one user, who makes one call at a time and so knows what must hold.
type original struct {
	*load
	path    string
	uploads int
	color   color.NRGBA // each version is one colour, so any variant shows which it came from
	jobs    []client.Job
	// firstKept is the first of the jobs since the last overwrite or purge. What these have made must stay.
	firstKept int

	mayBeCancelled map[string]bool // by job id
	asked          map[string]bool // by key
	purged         map[string]bool // by key; these were not asked for again since
}

func (l *load) accepted() int { return int(l.jobs.Load()) }

func (l *load) newOriginal() *original {
	l.mu.Lock()
	defer l.mu.Unlock()
	o := &original{
		load:           l,
		path:           fmt.Sprintf("chaos/%d.png", len(l.originals)),
		mayBeCancelled: map[string]bool{},
		asked:          map[string]bool{},
		purged:         map[string]bool{},
	}
	l.originals = append(l.originals, o)
	return o
}

const (
	meanPause = 2 * time.Second
	// callsForAnOriginal is how long a user stays with one, on average. So an outage leaves most waiting jobs to succeed.
	callsForAnOriginal = 8
)

// start returns a function that lets each user finish the call in progress.
func (l *load) start(ctx context.Context, seed uint64, rate int) (stop func() error) {
	going, end := context.WithCancel(ctx)
	var group errgroup.Group
	for user := range uint64(rate) * uint64(meanPause/time.Second) {
		random := rand.New(rand.NewPCG(seed, user+1))
		group.Go(func() error { return l.playUser(ctx, going, random) })
	}
	return func() error {
		end()
		return group.Wait()
	}
}

// playUser makes calls until going ends.
func (l *load) playUser(ctx, going context.Context, random *rand.Rand) (err error) {
	var o *original
	for repeat.Pause(going, time.Duration(random.Int64N(int64(2*meanPause)))) {
		if o == nil || random.IntN(callsForAnOriginal) == 0 {
			o = l.newOriginal()
			_, err = o.upload(ctx, "w=10")
		} else {
			err = o.act(ctx, random)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// act makes one call, chosen at random.
func (o *original) act(ctx context.Context, random *rand.Rand) (err error) {
	narrow := 20 + random.IntN(30)
	wide := 50 + random.IntN(200)
	widths := []string{fmt.Sprint(narrow), fmt.Sprint(wide), fmt.Sprint(narrow, ";", wide)}[random.IntN(3)]
	formats := []string{"png", "jpg", "jpg", "png;jpg"}[random.IntN(4)]
	query := "w=" + widths + "&format=" + formats
	switch roll := random.IntN(100); {
	case roll < 6:
		_, err = o.upload(ctx, query)
	case roll < 9:
		err = o.purge(ctx)
	case roll < 14:
		err = o.view(ctx)
	case roll < 19:
		err = o.submitAndCancel(ctx, query)
	default:
		_, err = o.submit(ctx, query)
	}
	return err
}

// record notes a job that the fleet has accepted.
func (o *original) record(job client.Job) {
	o.load.jobs.Add(1)
	o.jobs = append(o.jobs, job)
	for _, v := range job.Variants {
		o.asked[v.Key] = true
		delete(o.purged, v.Key)
	}
}

func (o *original) upload(ctx context.Context, query string) (client.Job, error) {
	o.uploads++
	o.firstKept = len(o.jobs)
	// The number of the upload, in base 8, gives the three channels.
	o.color = color.NRGBA{R: uint8(o.uploads % 8 * 32), G: uint8(o.uploads / 8 % 8 * 32), B: uint8(o.uploads / 64 * 32), A: 255}
	file := testimage.PNG(testimage.Solid(320, 240, o.color))
	o.colors.Store(fmt.Sprintf("%x", md5.Sum(file)), o.color) // a version is the object's ETag
	job, err := o.fleet.client.Upload(ctx, o.path, bytes.NewReader(file), query)
	if err != nil {
		return job, fmt.Errorf("%s: %w", o.path, err)
	}
	o.record(job)
	return job, nil
}

func (o *original) submit(ctx context.Context, query string) (client.Job, error) {
	job, err := o.fleet.client.Submit(ctx, client.Submission{URL: "/" + o.path + "?" + query})
	if err != nil {
		return job, fmt.Errorf("%s: %w", o.path, err)
	}
	o.record(job)
	return job, nil
}

func (o *original) submitAndCancel(ctx context.Context, query string) error {
	job, err := o.submit(ctx, query)
	if err != nil {
		return err
	}
	o.mayBeCancelled[job.ID] = true
	_, err = o.fleet.client.Cancel(ctx, job.ID)
	return err
}

func (o *original) purge(ctx context.Context) error {
	for _, job := range o.jobs {
		o.mayBeCancelled[job.ID] = true
	}
	maps.Copy(o.purged, o.asked)
	o.firstKept = len(o.jobs)
	return o.fleet.client.Purge(ctx, o.path)
}

// view asks for a variant that no cache can have. It may be turned away, but must never show another version.
func (o *original) view(ctx context.Context) error {
	target := fmt.Sprintf("http://127.0.0.1/img/%s?w=%d&h=%d", o.path, 1+o.uploads, 1+len(o.jobs)%200)
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, target, nil)
	if err != nil {
		return err
	}
	response, err := o.fleet.balancer.RoundTrip(request)
	if err != nil {
		return nil // that API has just been killed
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	switch {
	case err != nil, response.StatusCode == http.StatusServiceUnavailable:
		return nil
	case response.StatusCode != http.StatusOK:
		return errors.New(target + ": " + string(body))
	case !shows(body, o.color):
		return errors.New("old pixels: " + target)
	}
	return nil
}
