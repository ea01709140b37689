package client

import (
	"encoding/json"
	"strings"
)

// Warnings say what a render dropped or approximated. In JSON they are a list.
// Here they are the lines of one string, so that variants can be compared with ==.
type Warnings string

// List returns each warning.
func (w Warnings) List() []string {
	if w == "" {
		return []string{}
	}
	return strings.Split(string(w), "\n")
}

// MarshalJSON writes a list, which may be empty.
func (w Warnings) MarshalJSON() ([]byte, error) { return json.Marshal(w.List()) }

// UnmarshalJSON reads a list.
func (w *Warnings) UnmarshalJSON(data []byte) error {
	var list []string
	if err := json.Unmarshal(data, &list); err != nil {
		return err
	}
	*w = Warnings(strings.Join(list, "\n"))
	return nil
}
