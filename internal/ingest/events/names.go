package events

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

var (
	// word finds the parts of names such as "s3:ObjectCreated:PutTagging" and "Object ACL Updated".
	word = regexp.MustCompile(`[A-Z]?[a-z]+|[A-Z]+`)

	metadataWords = []string{"tag", "tags", "tagging", "tagged", "acl", "acls", "retention", "hold", "legalhold"}
	// Cloud Storage says "archived" when a bucket with versions loses an object's live version.
	removalParts  = []string{"removed", "deleted", "expiration", "archived"}
	creationParts = []string{"created", "finalized", "upload", "put"}
)

// classify completes an event from its name. In doubt the event counts, since that costs only a look at the object.
func classify(name string, event Event) []Event {
	event.Removed = containsAny(name, removalParts)
	changesBytes := event.Removed || containsAny(name, creationParts)
	switch {
	case !changesBytes || isAboutMetadata(name):
		event.Useless = fmt.Sprintf("%.60q does not change an object's bytes", name)
	case strings.HasSuffix(event.Key, "/") && event.OtherKey == "":
		event.Useless = "a folder marker"
	}
	return []Event{event}
}

func containsAny(name string, parts []string) bool {
	name = strings.ToLower(name)
	return slices.ContainsFunc(parts, func(part string) bool { return strings.Contains(name, part) })
}

// isAboutMetadata reads the last two words, which say what happened. Those before them may be the sender's own name.
func isAboutMetadata(name string) bool {
	words := word.FindAllString(name, -1)
	last := words[max(0, len(words)-2):]
	return slices.ContainsFunc(last, func(found string) bool {
		return slices.Contains(metadataWords, strings.ToLower(found))
	})
}
