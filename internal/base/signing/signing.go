// Package signing makes and checks the last parameter, "s", of a signed URL.
package signing

import (
	"crypto/hmac"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/base64"
	"strings"
)

// Signature returns the unpadded base64url HMAC-SHA256 of an escaped path and its query.
func Signature(key, target string) string {
	mac := hmac.New(sha256.New, []byte(key))
	mac.Write([]byte(target))
	return base64.RawURLEncoding.EncodeToString(mac.Sum(nil))
}

// Append adds a parameter to a target that may not have a query yet.
func Append(target, parameter string) string {
	if strings.Contains(target, "?") {
		return target + "&" + parameter
	}
	return target + "?" + parameter
}

// Split returns the part of a target that a signature covers, and the signature or "".
func Split(target string) (covered, signature string) {
	query := strings.IndexByte(target, '?')
	if query < 0 {
		return target, ""
	}
	last := max(query, strings.LastIndexByte(target, '&'))
	if signature, signed := strings.CutPrefix(target[last+1:], "s="); signed {
		return target[:last], signature
	}
	return target, ""
}

// Equal compares secrets in a time that gives away neither their content nor their length.
func Equal(a, b string) bool {
	first := sha256.Sum256([]byte(a))
	second := sha256.Sum256([]byte(b))
	return subtle.ConstantTimeCompare(first[:], second[:]) == 1
}

// Verify reports whether any of the keys made the signature. It tries them all, so that its time does not tell which.
func Verify(keys []string, covered, signature string) bool {
	valid := false
	for _, key := range keys {
		if Equal(Signature(key, covered), signature) {
			valid = true
		}
	}
	return valid
}
