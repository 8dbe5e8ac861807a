// Package labkeys does the work of "keys init": it writes a folder with a lab
// KMS's documents, and for each user a profile that works on loopback.
package labkeys

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
	"unicode"

	"talkaround/call/keys"
	"talkaround/profile"
)

const (
	maxUsers = 100
	// firstHost keeps clear of the addresses that handsets with none take, from 127.0.0.2 up.
	firstHost = 101
	// The keys cover these spans around today: one for slow clocks, one for use.
	before, after = 30 * 24 * time.Hour, 365 * 24 * time.Hour
)

// User is one of those who got keys.
type User struct {
	Profile  string // the file
	id, name string
}

type file struct {
	path string
	data []byte
}

// Write fills the folder, which must be new or empty, and says when the keys
// run out. If it fails, it leaves no file behind.
func Write(folder string, names []string, random io.Reader, now time.Time) (users []User, until time.Time, err error) {
	if users, err = readUsers(folder, names); err != nil {
		return nil, until, err
	}
	if err := makeFolder(folder); err != nil {
		return nil, until, err
	}
	lab, err := keys.NewLab(random)
	if err != nil {
		return nil, until, err
	}
	gmk, err := keys.NewGroupKey(random)
	if err != nil {
		return nil, until, err
	}
	files := []file{{path: filepath.Join(folder, "kms-init.xml")}}
	for i, u := range users {
		ring, err := lab.Issue(now.Add(-before), now.Add(after), u.id)
		if err != nil {
			return nil, until, err
		}
		if until, err = ring.Until(u.id, now); err != nil {
			return nil, until, err
		}
		init, keyprov := ring.Documents(u.id, now)
		if i == 0 { // the certificate is the same for all
			files[0].data = init
		}
		files = append(files, file{filepath.Join(folder, u.name+"-keyprov.xml"), keyprov}, file{u.Profile, profileOf(i, users, gmk)})
	}
	return users, until, create(files)
}

func readUsers(folder string, names []string) (users []User, _ error) {
	if len(names) > maxUsers {
		return nil, fmt.Errorf("%d users is over the limit of %d", len(names), maxUsers)
	}
	for i, id := range names {
		if id != "" && !strings.ContainsAny(id, ":@") {
			id = "sip:" + id + "@example.org"
		}
		if err := profile.CheckID(id); err != nil {
			return nil, fmt.Errorf("user %d: %w", i+1, err)
		}
		if slices.ContainsFunc(users, func(u User) bool { return u.id == id }) {
			return nil, fmt.Errorf("%s is named twice", id)
		}
		name := safeName(id)
		for n := 2; slices.ContainsFunc(users, func(u User) bool { return strings.EqualFold(u.name, name) }); n++ {
			name = fmt.Sprintf("%s-%d", safeName(id), n)
		}
		users = append(users, User{filepath.Join(folder, name+".toml"), id, name})
	}
	return users, nil
}

// safeName is the ID's user part, made fit for a file's name and a contact's.
func safeName(id string) string {
	name, _, _ := strings.Cut(id[strings.Index(id, ":")+1:], "@")
	name = strings.Map(func(r rune) rune {
		if unicode.In(r, unicode.Letter, unicode.Mark, unicode.Digit) || r == '-' || r == '.' {
			return r
		}
		return '_'
	}, fmt.Sprintf("%.40s", name))
	if name = strings.Trim(name, "_-."); !filepath.IsLocal(name) { // such as Windows's CON
		name = ""
	}
	return cmp.Or(name, "user")
}

func profileOf(me int, users []User, gmk *profile.GroupKey) []byte {
	text := fmt.Appendf(nil, profileStart, users[me].id, firstHost+me, gmk.Key, gmk.ID, gmk.Rand)
	for i, u := range users {
		if i != me {
			text = fmt.Appendf(text, contact, u.name, u.id, firstHost+i)
		}
	}
	return text
}

const profileStart = `# A lab profile from "talkaround keys init". It holds a key: keep it private.
version = 1

[user]
id = %q

# On a real network, put each computer's own address here and in the contacts.
[network]
address = "127.0.0.%d"

# The KMS documents, for private calls, are beside this file.
[keys]
folder = "."

[[group]]
id = "sip:fire-north@example.org"
address = "239.255.0.1"
gmk = "%x"
gmk_id = "%08x"
gmk_rand = "%x"
`

const contact = `
[[contact]]
name = %q
id = %q
address = "127.0.0.%d"
`

// makeFolder refuses one that is in use: two labs' keys do not mix.
func makeFolder(folder string) error {
	switch entries, err := os.ReadDir(folder); {
	case errors.Is(err, fs.ErrNotExist):
		return os.MkdirAll(folder, 0o700)
	case err != nil:
		return err
	case len(entries) > 0:
		return fmt.Errorf("%s already exists and is not empty; nothing is overwritten, so name a new folder", folder)
	}
	return os.Chmod(folder, 0o700)
}

func create(files []file) error {
	for i, f := range files {
		out, err := os.OpenFile(f.path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
		made := files[:i]
		if err == nil {
			made = files[:i+1]
			_, err = out.Write(f.data)
			err = errors.Join(err, out.Close())
		}
		if err != nil {
			for _, f := range made {
				err = errors.Join(err, os.Remove(f.path))
			}
			return err
		}
	}
	return nil
}
