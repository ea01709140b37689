package vips

// Defer has the scope free something of another library's as well, when it closes.
func (s *Scope) Defer(release func()) { s.onClose(release) }
