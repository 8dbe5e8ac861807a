package profile_test

import (
	"slices"
	"testing"

	"talkaround/profile"
)

func TestPortPlan(t *testing.T) {
	var got []uint16
	add := func(voice, floor uint16) { got = append(got, voice, floor) }
	add(profile.Private{MediaPort: 20000}.Ports(1))
	add(profile.Server{LocalPort: 5070}.Ports(0))
	add(profile.Server{LocalPort: 5070}.Ports(2))
	add(profile.Group{MediaPort: 16384, FloorPort: 65500}.BroadcastPorts())
	if want := []uint16{20004, 20006, 5072, 5074, 5080, 5082, 16484, 65400}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
