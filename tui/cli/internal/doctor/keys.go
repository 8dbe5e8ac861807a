package doctor

import (
	"fmt"
	"os"
	"runtime"
	"slices"
	"time"

	"talkaround/call/keys"
	"talkaround/profile"
)

// keysNotice is how long before the keys run out the doctor warns of it.
const keysNotice = 7 * 24 * time.Hour

// checkKeys says nothing of a profile that has none.
func (e *exam) checkKeys() {
	p := e.Profile
	if slices.ContainsFunc(p.Groups, func(g profile.Group) bool { return g.Key != nil }) {
		e.checkPrivate(p.Source, "a key")
	}
	ring, err := keys.Load(p)
	if err == nil {
		err = ring.Check()
	}
	if err != nil {
		e.fail(err.Error(), `get the files again from whoever issued them, or make lab keys with "talkaround keys init"`)
		return
	}
	for _, g := range p.Groups {
		if key := ring.GroupKey(g.ID); key != nil {
			e.pass(fmt.Sprintf("%s is encrypted with %v", g.Name, key))
		}
	}
	if p.Keys.Folder != "" {
		e.checkOwnKeys(ring)
	}
	for _, warning := range ring.Warnings() {
		e.warn(warning, "")
	}
	for _, file := range ring.Files() {
		e.checkPrivate(file, "a key")
	}
}

func (e *exam) checkOwnKeys(ring *keys.Ring) {
	const renew = `put your keys for the period in the key folder, or make new lab keys with "talkaround keys init"`
	until, err := ring.Until(e.Profile.User.ID, e.Clock.Now)
	found := "keys for private calls are valid until " + until.Format(time.DateTime) + " UTC"
	switch {
	case err != nil:
		e.fail(err.Error(), "check the clock and user.id; "+renew)
	case until.Sub(e.Clock.Now) < keysNotice:
		e.warn(found+", which is soon", renew)
	default:
		e.pass(found)
	}
}

// checkPrivate leaves out Windows, whose access lists are not in a file's mode.
func (e *exam) checkPrivate(file, secret string) {
	if info, err := os.Stat(file); err == nil && info.Mode().Perm()&0o077 != 0 && runtime.GOOS != "windows" {
		e.warn(fmt.Sprintf("%s holds %s but is not private: its mode is %04o", file, secret, info.Mode().Perm()), `run "chmod 600" on it`)
	}
}
