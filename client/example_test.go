package client_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/offprint-dev/offprint/client"
)

func Example() {
	ctx := context.Background()
	offprint, err := client.New(serverURL, client.Options{})
	if err != nil {
		log.Fatal(err)
	}
	job, err := offprint.Upload(ctx, "photos/a.jpg", bytes.NewReader(photo), "w=400;800&format=webp")
	if err == nil {
		job, err = offprint.Wait(ctx, job.ID)
	}
	if err != nil {
		log.Fatal(err)
	}
	for _, variant := range job.Variants {
		fmt.Println(variant.State, variant.Format, variant.Width, variant.Height)
	}
	// Output:
	// ready webp 400 267
	// ready webp 800 533
}

func ExampleClient_Expand() {
	offprint, _ := client.New(serverURL, client.Options{})
	expansion, err := offprint.Expand(context.Background(), client.Submission{URL: "/photos/a.jpg?w=400&webp"})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(expansion.Variants[0].Key, expansion.Variants[0].Config)
	// Output: a13d5c39a79c0ea4d55a9d8b4b86ebe31fc540ce {"format":"webp","w":400}
}

func ExampleProblem() {
	offprint, _ := client.New(serverURL, client.Options{})
	_, err := offprint.Submit(context.Background(), client.Submission{URL: "/missing.jpg?w=400"})
	if problem, ok := errors.AsType[*client.Problem](err); ok {
		fmt.Println(problem.Status, problem.Code)
	}
	// Output: 404 source_not_found
}

func ExampleEscapePath() {
	fmt.Println(client.EscapePath("summer/a+b #1.jpg") + "?w=400")
	// Output: /summer/a%2Bb%20%231.jpg?w=400
}
