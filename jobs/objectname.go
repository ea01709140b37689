package jobs

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/offprint-dev/offprint/argumentlist"
)

// ObjectName returns where this attempt stores a variant, below the derivative prefix.
//
// No two attempts share a name. So a stalled worker cannot overwrite a recorded
// object, and deleting a purged object cannot hit the one that replaced it.
func (t *Task) ObjectName(key string, format argumentlist.Format) string {
	return fmt.Sprintf("%s/%s.%s.%d-%d-%d.%s", key[:2], key, t.Source.Version, t.sourceID, t.ID, t.Attempt, format)
}

var objectPattern = regexp.MustCompile(`^[0-9a-f]{2}/([0-9a-f]{40})\.[0-9A-Za-z-]+\.(\d{1,18})-(\d{1,18})-(\d{1,9})\.[a-z0-9]+$`)

// objectName is an ObjectName taken apart.
type objectName struct {
	Object  string `json:"object"`
	Key     string `json:"key"`
	Source  int64  `json:"source"`
	Task    int64  `json:"task"`
	Attempt int64  `json:"attempt"`
}

func parseObjectName(object, prefix string) (objectName, bool) {
	parts := objectPattern.FindStringSubmatch(strings.TrimPrefix(object, prefix))
	if parts == nil {
		return objectName{}, false
	}
	number := func(digits string) int64 {
		value, _ := strconv.ParseInt(digits, 10, 64) // the pattern admits only what fits
		return value
	}
	return objectName{
		Object:  object,
		Key:     parts[1],
		Source:  number(parts[2]),
		Task:    number(parts[3]),
		Attempt: number(parts[4]),
	}, true
}
