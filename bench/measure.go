package main

import (
	"fmt"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

func percentile(values []float64, share float64) float64 {
	return slices.Sorted(slices.Values(values))[int(share*float64(len(values)-1)+0.5)]
}

func median(values []float64) float64 { return percentile(values, 0.5) }

func mean(values []float64) float64 {
	var sum float64
	for _, value := range values {
		sum += value
	}
	return sum / float64(len(values))
}

func ratios(a, b []float64) []float64 {
	quotients := make([]float64, len(a))
	for i := range a {
		quotients[i] = a[i] / b[i]
	}
	return quotients
}

func ms(d time.Duration) float64 { return d.Seconds() * 1000 }

// timed returns milliseconds.
func timed(work func()) float64 {
	start := time.Now()
	work()
	return ms(time.Since(start))
}

// each runs work for 0 to count-1, some at once.
func each(count, atOnce int, work func(i int)) {
	var next atomic.Int64
	var group sync.WaitGroup
	for range atOnce {
		group.Go(func() {
			for {
				i := int(next.Add(1)) - 1
				if i >= count {
					return
				}
				work(i)
			}
		})
	}
	group.Wait()
}

// cpu returns the milliseconds that the server has used, with its render processes and PostgreSQL.
func (s *server) cpu() float64 { return cpuOf(s.process.Tree()) }

func cpuOf(pids []int) (total float64) {
	for _, pid := range pids {
		stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
		if err != nil {
			continue
		}
		// The fields are counted from after the process's name, which may hold spaces.
		// Four in a row give the user and system time of the process, and those of its ended children.
		const userTime = 11
		const msPerTick = 10
		afterName := stat[strings.LastIndexByte(string(stat), ')')+1:]
		fields := strings.Fields(string(afterName))
		for _, ticks := range fields[userTime : userTime+4] {
			total += msPerTick * must(strconv.ParseFloat(ticks, 64))
		}
	}
	return total
}

// mebibytes sums a field of /proc/PID/status, such as VmRSS or its peak VmHWM, over the server and its render processes.
func (s *server) mebibytes(field string) (total float64) {
	pattern := regexp.MustCompile(field + `:\s*(\d+)`)
	for _, pid := range s.process.Tree() {
		status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
		if found := pattern.FindSubmatch(status); found != nil && !strings.Contains(string(status), "postgres") {
			total += must(strconv.ParseFloat(string(found[1]), 64)) / 1024
		}
	}
	return total
}
