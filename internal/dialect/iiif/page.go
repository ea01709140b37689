package iiif

import (
	"strconv"
	"strings"

	"github.com/offprint-dev/offprint/argumentlist"
)

// CutPage reads an identifier such as "m.tif;2" as a source and a page, counted from 1. The page is 0 if there is no such ending.
func CutPage(identifier string) (source string, page int) {
	at := strings.LastIndexByte(identifier, ';')
	if at < 1 {
		return identifier, 0
	}
	number, err := strconv.ParseUint(identifier[at+1:], 10, 16)
	if err != nil || number == 0 {
		return identifier, 0
	}
	return identifier[:at], int(number)
}

// Rulers returns two variants of a page: a piece of its top row and one of its left column, each from the given
// offset and at most length pixels long. They are cut off at the page's edge, so their sizes tell the page's own.
func Rulers(page, offset, length int) (across, down argumentlist.Config) {
	from, long := strconv.Itoa(offset), strconv.Itoa(length)
	across = argumentlist.Config{Page: page, Format: argumentlist.PNG, Region: argumentlist.Region(from + ",0," + long + ",1")}
	down = argumentlist.Config{Page: page, Format: argumentlist.PNG, Region: argumentlist.Region("0," + from + ",1," + long)}
	return across, down
}
