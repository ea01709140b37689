package command

// ballast counts as heap in use. It is never written, so it takes no memory itself.
var ballast []byte

// raiseHeapFloor lets a server keep some more garbage, which the memory that config allows for the process includes.
//
// Go collects whenever the heap has doubled. With a few megabytes in use that is after every picture,
// and the pages that it gives back to the system have to be faulted in again for the next.
func raiseHeapFloor() {
	const spareHeap = 24 << 20
	if ballast == nil {
		ballast = make([]byte, spareHeap)
	}
}
