package ladder

import "testing"

func TestDraw(t *testing.T) {
	l := Ladder{Names: []string{"alexandra", "bob", "c", "d"}, Width: 5}
	for _, c := range [][2]string{
		{l.Header(), "alex bob  c    d    "},
		{l.Draw(Row{From: 1, Mark: "●", Reached: 0b1001, Missed: 0b100}), " ◄────●────×────►   "},
		{l.Draw(Row{From: 3, Mark: "too long"}), " │    │    │    too "},
		{l.Draw(Row{From: 9, Reached: 1}), " │    │    │    │   "},
	} {
		if c[0] != c[1] {
			t.Errorf("got  %q\nwant %q", c[0], c[1])
		}
	}
}
