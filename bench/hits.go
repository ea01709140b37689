package main

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/testkit/stack"
)

const nginxSettings = `daemon off; worker_processes auto; pid nginx.pid; error_log stderr;
events {}
http {
	access_log off; sendfile on; tcp_nopush on; keepalive_requests 1000000; open_file_cache max=10;
	client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .; uwsgi_temp_path .; scgi_temp_path .;
	server { listen %s; root .; }
}`

// hits compares the delivery of a stored variant of about 30 kB with nginx serving the same file.
func (b *bench) hits() {
	servers, stop := b.serveBoth()
	defer stop()
	var variants []client.Variant
	for _, s := range servers {
		job := s.upload("photo.jpg", must(os.ReadFile(b.photos[0])), "w=240;280;320;360;400;440;480;520;560;600;640;720;800")
		distance := func(v client.Variant) int { return int(math.Abs(float64(v.Bytes - 30000))) }
		variants = append(variants, slices.MinFunc(job.Variants, func(a, b client.Variant) int { return distance(a) - distance(b) }))
	}
	variant := variants[0]

	dir := filepath.Join(b.dir, "nginx")
	address := stack.FreeAddress()
	check(os.Mkdir(dir, 0o755))
	b.write("nginx/a.jpg", fetch(variant.URL))
	binary, err := exec.LookPath("nginx")
	if err != nil {
		binary = "/usr/sbin/nginx"
	}
	nginx := &stack.Process{
		Args:   []string{binary, "-p", dir, "-c", b.write("nginx/nginx.conf", fmt.Appendf(nil, nginxSettings, address))},
		Log:    filepath.Join(dir, "log"),
		Health: "http://" + address + "/a.jpg",
	}
	defer nginx.Stop(syscall.SIGTERM)
	check(nginx.Run(b.ctx))

	var theirs, throughHandler []float64
	rates := make([][]float64, len(servers))
	for range b.rounds {
		theirs = append(theirs, wrk(nginx.Health))
		for n := range servers {
			rates[n] = append(rates[n], wrk(variants[n].URL))
		}
		// A request that brings its own id is never repeated by the connection, and so costs what a rarely asked name does.
		throughHandler = append(throughHandler, wrk(variant.URL, "-H", "X-Request-Id: bench"))
	}
	fmt.Printf("hits on a %d kB content-hashed URL: %.2fx nginx (%.0f against %.0f a second)\n",
		variant.Bytes/1000, median(ratios(rates[0], theirs)), median(rates[0]), median(theirs))
	printAgainstBaseline(rates)
	fmt.Printf("  through the handler: %.2fx nginx\n", median(ratios(throughHandler, theirs)))
}

// wrk returns how many requests a second the URL answers.
func wrk(url string, options ...string) float64 {
	args := slices.Concat(options, []string{"-t1", "-c32", "-d4s", url})
	report := string(must(exec.Command("wrk", args...).Output()))
	if strings.Contains(report, "Non-2xx") || strings.Contains(report, "Socket errors") {
		panic(report)
	}
	rate := regexp.MustCompile(`Requests/sec:\s*([\d.]+)`).FindStringSubmatch(report)[1]
	return must(strconv.ParseFloat(rate, 64))
}
