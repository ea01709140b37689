package connections

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"html"
	"slices"
	"strings"
)

const (
	createdEvents = "s3:ObjectCreated:*"
	removedEvents = "s3:ObjectRemoved:*"
	expiredEvents = "s3:LifecycleExpiration:*"
)

// notifications is a bucket's notification document, with the places in its text where more can be inserted.
type notifications struct {
	text  []byte
	start int // the offset after the root's start tag
	rules []notificationRule
}

// A notificationRule is any child of the root, known or not.
type notificationRule struct {
	XMLName xml.Name
	Queue   string
	Topic   string
	Events  []string `xml:"Event"`

	start, end int // the offsets after its start tag, and after its end tag
}

func parseNotifications(text []byte) (notifications, error) {
	decoder := xml.NewDecoder(bytes.NewReader(text))
	document := notifications{text: text}
	for {
		token, err := decoder.Token()
		if err != nil {
			return notifications{}, err
		}
		if _, closesRoot := token.(xml.EndElement); closesRoot {
			return document, nil
		}
		element, ok := token.(xml.StartElement)
		if !ok {
			continue
		}
		offset := int(decoder.InputOffset())
		if document.start > 0 {
			rule := notificationRule{start: offset}
			if err := decoder.DecodeElement(&rule, &element); err != nil {
				return notifications{}, err
			}
			rule.end = int(decoder.InputOffset())
			document.rules = append(document.rules, rule)
			continue
		}
		if element.Name.Local != "NotificationConfiguration" {
			return notifications{}, fmt.Errorf("the answer is a document of the kind %q", element.Name.Local)
		}
		if opening, empty := bytes.CutSuffix(text[:offset], []byte("/>")); empty {
			return parseNotifications(slices.Concat(opening, []byte("></NotificationConfiguration>")))
		}
		document.start = offset
	}
}

// rulesFor returns the rules that send to a target.
func (n notifications) rulesFor(target string) []notificationRule {
	var rules []notificationRule
	for _, rule := range n.rules {
		if isSameTarget(strings.TrimSpace(rule.Queue+rule.Topic), target) {
			rules = append(rules, rule)
		}
	}
	return rules
}

// isSameTarget compares two ARNs without their regions, since MinIO fills in its own.
func isSameTarget(a, b string) bool {
	const regionField = 3
	withoutRegion := func(arn string) []string {
		fields := strings.Split(arn, ":")
		if len(fields) > regionField {
			fields[regionField] = ""
		}
		return fields
	}
	return slices.Equal(withoutRegion(a), withoutRegion(b))
}

// withRule returns the text with a new rule, in the order of S3's schema: topics, queues, and then the rest.
func (n notifications) withRule(target string, events ...string) []byte {
	kind := "Queue"
	if strings.Contains(target, ":sns:") {
		kind = "Topic"
	}
	offset := n.start
	for _, rule := range n.rules {
		if name := rule.XMLName.Local; name == "TopicConfiguration" || name == kind+"Configuration" {
			offset = rule.end
		}
	}
	eventElements := "<Event>" + strings.Join(events, "</Event><Event>") + "</Event>"
	const layout = "<%[1]sConfiguration><%[1]s>%[2]s</%[1]s>%[3]s</%[1]sConfiguration>"
	rule := fmt.Sprintf(layout, kind, html.EscapeString(target), eventElements)
	return n.inserted(offset, rule)
}

// withExpirations adds lifecycle expirations to the first of the rules that has removals, unless one has them already.
func (n notifications) withExpirations(rules []notificationRule) (text []byte, changed bool) {
	isExpiration := func(event string) bool { return strings.HasPrefix(event, "s3:LifecycleExpiration:") }
	for _, rule := range rules {
		if slices.ContainsFunc(rule.Events, isExpiration) {
			return nil, false
		}
	}
	const removals = removedEvents + "</Event>"
	for _, rule := range rules {
		if at := bytes.Index(n.text[rule.start:rule.end], []byte(removals)); at >= 0 {
			return n.inserted(rule.start+at+len(removals), "<Event>"+expiredEvents+"</Event>"), true
		}
	}
	return nil, false
}

func (n notifications) inserted(offset int, addition string) []byte {
	return slices.Concat(n.text[:offset], []byte(addition), n.text[offset:])
}
