// Package banner draws capitals in block letters, to be read across a room.
package banner

import "strings"

// Draw returns exactly rows lines, none wider than width, with the first of
// forms that fits, as large as it can be. Where none fits it gives the last form
// in ordinary letters.
func Draw(width, rows int, forms ...string) []string {
	lines := make([]string, max(rows, 0))
	for _, form := range forms {
		pixels := raster(form)
		if scale := min(2*rows/(glyphHeight+1), width/max(len(pixels[0]), 1)); scale > 0 {
			paint(lines, pixels, scale)
			return lines
		}
	}
	if last := forms[len(forms)-1]; rows > 0 && len(last) <= width {
		lines[rows/2] = last
	}
	return lines
}

func raster(s string) (pixels [glyphHeight]string) {
	gap := ""
	for _, r := range s {
		for y, row := range font[r] {
			pixels[y] += gap + row
		}
		gap = "."
	}
	return pixels
}

// paint uses half blocks: a cell holds two pixels, one above the other.
func paint(lines []string, pixels [glyphHeight]string, scale int) {
	top := (2*len(lines) - glyphHeight*scale + 1) / 2
	lit := func(x, y int) int {
		if y < top || y >= top+glyphHeight*scale || pixels[(y-top)/scale][x/scale] != '#' {
			return 0
		}
		return 1
	}
	cells := [...]rune{' ', '▀', '▄', '█'}
	for row := range lines {
		var b strings.Builder
		for x := range len(pixels[0]) * scale {
			b.WriteRune(cells[lit(x, 2*row)+2*lit(x, 2*row+1)])
		}
		lines[row] = b.String()
	}
}
