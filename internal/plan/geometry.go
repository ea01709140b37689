package plan

import (
	"math"
	"strings"

	"github.com/offprint-dev/offprint/argumentlist"
)

// Size is a width and a height in pixels.
type Size struct{ W, H int }

// Pixels returns the area.
func (s Size) Pixels() int64 { return int64(s.W) * int64(s.H) }

// Swapped returns the size after a quarter turn.
func (s Size) Swapped() Size { return Size{W: s.H, H: s.W} }

// Scaled multiplies both sides, and rounds them.
func (s Size) Scaled(factor float64) Size {
	return Size{W: side(float64(s.W) * factor), H: side(float64(s.H) * factor)}
}

// Inside returns the largest size of this shape that fits in box.
func (s Size) Inside(box Size) Size { return s.Scaled(min(s.ratios(box))) }

// Outside returns the smallest size of this shape that covers box.
func (s Size) Outside(box Size) Size { return s.Scaled(max(s.ratios(box))) }

func (s Size) ratios(box Size) (across, down float64) {
	return float64(box.W) / float64(s.W), float64(box.H) / float64(s.H)
}

func (s Size) exceeds(other Size) bool { return s.W > other.W || s.H > other.H }

func (s Size) clampedTo(other Size) Size { return Size{W: min(s.W, other.W), H: min(s.H, other.H)} }

// side rounds to nearest, halves up, and to at least 1. The nudge keeps an
// exact half from falling just short after a division.
func side(length float64) int {
	return int(min(max(math.Floor(length+0.5+1e-7), 1), math.MaxInt32))
}

// Rect is a rectangle in pixels.
type Rect struct {
	X, Y int
	Size
}

// Place returns where a picture of size inner sits in outer, at a compass
// point, keeping margin from the sides that it touches.
func Place(inner, outer Size, at argumentlist.Position, margin int) Rect {
	return place(inner, outer, at, margin, 0)
}

// place is Place with a choice of side for an odd spare pixel: a rounding of 1 puts it before a centred picture.
func place(inner, outer Size, at argumentlist.Position, margin, rounding int) Rect {
	along := func(spare int, start, end string) int {
		switch {
		case strings.Contains(string(at), start):
			return margin
		case strings.Contains(string(at), end):
			return spare - margin
		}
		return (spare + rounding) / 2
	}
	return Rect{
		X:    along(outer.W-inner.W, "west", "east"),
		Y:    along(outer.H-inner.H, "north", "south"),
		Size: inner,
	}
}

// Orientation is one of the eight ways to lay a rectangle down: a mirror, and then quarter turns clockwise.
type Orientation struct {
	Mirror   bool
	Quarters int
}

// FromEXIF returns what makes an image with this orientation tag upright.
func FromEXIF(tag int) Orientation {
	switch tag {
	case 2:
		return Orientation{Mirror: true}
	case 3:
		return Orientation{Quarters: 2}
	case 4:
		return Orientation{Mirror: true, Quarters: 2}
	case 5:
		return Orientation{Mirror: true, Quarters: 3}
	case 6:
		return Orientation{Quarters: 1}
	case 7:
		return Orientation{Mirror: true, Quarters: 1}
	case 8:
		return Orientation{Quarters: 3}
	default:
		return Orientation{}
	}
}

// Then returns the one orientation that equals o followed by next.
func (o Orientation) Then(next Orientation) Orientation {
	if next.Mirror {
		o.Mirror = !o.Mirror
		o.Quarters = -o.Quarters // a mirror reverses the turns that came before it
	}
	quarters := (o.Quarters + next.Quarters) % 4
	o.Quarters = (quarters + 4) % 4 // Go's remainder may be negative
	return o
}

// Flipped returns the mirror left to right, upside down, or both.
func Flipped(leftRight, upsideDown bool) Orientation {
	o := Orientation{Mirror: leftRight}
	if upsideDown {
		o = o.Then(Orientation{Mirror: true, Quarters: 2})
	}
	return o
}

// Apply returns a size as it is after o.
func (o Orientation) Apply(s Size) Size {
	if o.Quarters%2 == 1 {
		return s.Swapped()
	}
	return s
}

// Area is a rectangle whose sides may cut through pixels.
type Area struct{ X, Y, W, H float64 }

// Area returns the same rectangle.
func (r Rect) Area() Area {
	return Area{X: float64(r.X), Y: float64(r.Y), W: float64(r.W), H: float64(r.H)}
}

// Rounded returns the rectangle of whole pixels that is nearest in place and size.
func (a Area) Rounded() Rect {
	return Rect{X: int(math.Round(a.X)), Y: int(math.Round(a.Y)), Size: Size{W: side(a.W), H: side(a.H)}}
}

// shape returns a size with the area's proportions, which rounding its sides would distort.
func (a Area) shape() Size {
	size := a.Rounded().Size
	if float64(size.W) == a.W && float64(size.H) == a.H {
		return size
	}
	const longerSide = 1 << 24
	factor := longerSide / max(a.W, a.H)
	return Size{W: side(a.W * factor), H: side(a.H * factor)}
}

func (a Area) right() float64 { return a.X + a.W }

func (a Area) bottom() float64 { return a.Y + a.H }

func (a Area) centre() (x, y float64) { return a.X + a.W/2, a.Y + a.H/2 }

func (a Area) holds(x, y float64) bool {
	return x >= a.X && x <= a.right() && y >= a.Y && y <= a.bottom()
}

func (a Area) union(other Area) Area {
	x, y := min(a.X, other.X), min(a.Y, other.Y)
	return Area{X: x, Y: y, W: max(a.right(), other.right()) - x, H: max(a.bottom(), other.bottom()) - y}
}

// movedInto shifts an area as little as it takes to lie within a larger one.
func (a Area) movedInto(outer Area) Area {
	a.X = max(min(a.X, outer.right()-a.W), outer.X)
	a.Y = max(min(a.Y, outer.bottom()-a.H), outer.Y)
	return a
}

// Do maps an area of the stored picture into the oriented one.
func (o Orientation) Do(a Area, stored Size) Area {
	if o.Mirror {
		a.X = float64(stored.W) - a.X - a.W
	}
	for range o.Quarters {
		a = Area{X: float64(stored.H) - a.Y - a.H, Y: a.X, W: a.H, H: a.W}
		stored = stored.Swapped()
	}
	return a
}

// Undo maps an area of the oriented picture back into the stored one.
func (o Orientation) Undo(a Area, oriented Size) Area {
	for range o.Quarters {
		a = Area{X: a.Y, Y: float64(oriented.W) - a.X - a.W, W: a.H, H: a.W}
		oriented = oriented.Swapped()
	}
	if o.Mirror {
		a.X = float64(oriented.W) - a.X - a.W
	}
	return a
}

// turned returns the bounding box of a size after a rotation.
func turned(s Size, degrees float64) Size {
	sin, cos := math.Sincos(degrees * math.Pi / 180)
	sin, cos = math.Abs(sin), math.Abs(cos)
	return Size{
		W: side(float64(s.W)*cos + float64(s.H)*sin),
		H: side(float64(s.W)*sin + float64(s.H)*cos),
	}
}
