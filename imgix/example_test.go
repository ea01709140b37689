package imgix_test

import (
	"fmt"
	"strings"

	"github.com/offprint-dev/offprint/imgix"
)

func ExampleBuilder_URL() {
	images := imgix.Builder{Host: "images.example.com/imgix", Token: "FOO123bar"}
	fmt.Println(images.URL("users/1.png", imgix.P("w", 400), imgix.P("h", 300)))
	// Output: https://images.example.com/imgix/users/1.png?w=400&h=300&s=c7b86f666a832434dd38577e38cf86d1
}

func ExampleBuilder_Srcset() {
	srcset := imgix.Builder{Host: "images.example.com"}.Srcset("a.jpg", imgix.P("w", 320))
	fmt.Println(strings.ReplaceAll(srcset, ", ", "\n"))
	// Output:
	// https://images.example.com/a.jpg?w=320&dpr=1&q=75 1x
	// https://images.example.com/a.jpg?w=320&dpr=2&q=50 2x
	// https://images.example.com/a.jpg?w=320&dpr=3&q=35 3x
	// https://images.example.com/a.jpg?w=320&dpr=4&q=23 4x
	// https://images.example.com/a.jpg?w=320&dpr=5&q=20 5x
}

func ExampleBuilder_SrcsetOfWidths() {
	fmt.Println(imgix.Builder{Host: "127.0.0.1:8080/imgix", HTTP: true}.SrcsetOfWidths("a.jpg", []int{400, 800}))
	// Output: http://127.0.0.1:8080/imgix/a.jpg?w=400 400w, http://127.0.0.1:8080/imgix/a.jpg?w=800 800w
}
