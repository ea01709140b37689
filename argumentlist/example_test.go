package argumentlist_test

import (
	"fmt"

	"github.com/offprint-dev/offprint/argumentlist"
)

func ExampleParseURL() {
	path, set, err := argumentlist.ParseURL("/photos/a.jpg?w=400;800&format=avif;webp", argumentlist.DefaultLimits())
	if err != nil {
		fmt.Println(err)
		return
	}
	for _, config := range set.Configs {
		fmt.Println(path, config)
	}
	// Output:
	// photos/a.jpg {"format":"avif","w":400}
	// photos/a.jpg {"format":"webp","w":400}
	// photos/a.jpg {"format":"avif","w":800}
	// photos/a.jpg {"format":"webp","w":800}
}

func ExampleConfig_Key() {
	config := argumentlist.Config{Width: 400, Format: argumentlist.WebP}
	fmt.Println(config.Key("photos/a.jpg"))
	// Output: a13d5c39a79c0ea4d55a9d8b4b86ebe31fc540ce
}
