package keys

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"talkaround/call/internal/mikey"
	"talkaround/profile"
	"talkaround/profile/textfile"
	"talkaround/wire/mcxml"
)

// checkedAtLoad bounds the pairings that a handset's start waits for.
const checkedAtLoad = 2

// Load reads the keys that a profile holds or names: its groups' master keys,
// and the KMS documents in its key folder. It validates every signing key, but
// only the user's newest decryption keys; Check does the rest.
func Load(p *profile.Profile) (*Ring, error) {
	r := &Ring{groups: map[string]*profile.GroupKey{}}
	if p.Keys.Folder != "" {
		if err := r.readFolder(p.Path(p.Keys.Folder)); err != nil {
			return nil, err
		}
	}
	own := r.setsOf(p.User.ID)
	errs := []error{(&Ring{sets: own[:min(len(own), checkedAtLoad)]}).Check()}
	for _, g := range p.Groups {
		if r.groups[g.ID] = g.Key; g.KeyFile == "" {
			continue
		}
		if err := r.readGroupKey(p.Path(g.KeyFile), g.ID, p.User.ID); err != nil {
			errs = append(errs, fmt.Errorf("gmk_file of %s: %w", g.Name, err))
		}
	}
	if err := errors.Join(errs...); err != nil {
		return nil, err
	}
	return r, nil
}

// Check validates every decryption key, which takes milliseconds for each.
func (r *Ring) Check() error {
	var errs []error
	for _, s := range r.orEmpty().sets {
		errs = append(errs, s.checkRSK())
	}
	return errors.Join(errs...)
}

// Files lists the files that hold a secret key, sealed or not.
func (r *Ring) Files() []string { return slices.Clone(r.orEmpty().files) }

// Warnings says what Load left out or found odd.
func (r *Ring) Warnings() []string { return slices.Clone(r.orEmpty().warnings) }

func (r *Ring) warn(format string, args ...any) {
	r.warnings = append(r.warnings, fmt.Sprintf(format, args...))
}

func (r *Ring) readFolder(folder string) error {
	records, err := readRecords(folder)
	if err != nil {
		return err
	}
	var errs []error
	for _, rec := range records {
		switch {
		case rec.revoked():
			r.warn("%s: this %s is revoked, and is not used", rec.origin(), rec.Local)
		case rec.Local == "KmsCertificate":
			r.addCertificate(rec)
		default:
			if s := rec.keySet(r.certificates); s != nil {
				r.sets = append(r.sets, s)
				if year := s.kms.start(s.period + 1).Year(); year < 2000 {
					r.warn("%s: this key period ended in %d; its KMS may count from 1970, where the standard counts from 1900", s.origin, year)
				}
			}
		}
		if rec.Local == "KmsKeySet" && !slices.Contains(r.files, rec.file) {
			r.files = append(r.files, rec.file)
		}
		errs = append(errs, rec.err)
	}
	slices.SortStableFunc(r.sets, func(a, b *keySet) int { return cmp.Compare(b.period, a.period) }) // newest first
	return errors.Join(errs...)
}

// addCertificate skips a copy, as each user's documents come with one.
func (r *Ring) addCertificate(rec *record) {
	c := rec.certificate()
	if rec.err == nil && !slices.ContainsFunc(r.certificates, func(o *certificate) bool {
		return o.uri == c.uri && o.length == c.length && o.offset == c.offset &&
			bytes.Equal(o.encryption, c.encryption) && bytes.Equal(o.verification, c.verification)
	}) {
		r.certificates = append(r.certificates, c)
	}
}

// readRecords returns the certificates of a folder's XML files, and then their key sets.
func readRecords(folder string) ([]*record, error) {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, fmt.Errorf("keys.folder: %w", err)
	}
	var certificates, sets []*record
	for _, entry := range entries {
		if name := entry.Name(); entry.IsDir() || name[0] == '.' || !strings.EqualFold(filepath.Ext(name), ".xml") {
			continue
		}
		file := filepath.Join(folder, entry.Name())
		data, err := textfile.Read(file, mcxml.MaxFileSize)
		if err != nil {
			return nil, err
		}
		root, err := readXML(file, data)
		if err != nil {
			return nil, err
		}
		for _, e := range named(root, "KmsCertificate") {
			certificates = append(certificates, &record{file: file, Element: e})
		}
		for _, e := range named(root, "KmsKeySet") {
			sets = append(sets, &record{file: file, Element: e})
		}
	}
	if len(certificates)+len(sets) == 0 {
		return nil, fmt.Errorf(`keys.folder: no .xml file in %s holds a KmsCertificate or a KmsKeySet; "talkaround keys init" makes lab keys`, folder)
	}
	return append(certificates, sets...), nil
}

// readGroupKey takes the newest message in the file that is for this user and this group.
func (r *Ring) readGroupKey(file, group, user string) error {
	if len(r.sets) == 0 {
		return fmt.Errorf("%w: it is opened with your own keys; name their folder under [keys]", ErrNoKeys)
	}
	messages, err := readMessages(file)
	if err != nil {
		return err
	}
	var offers []*Offer
	for _, message := range messages {
		offer, failed := r.verify(message, mikey.GMK, "", user, time.Time{})
		if failed == nil && slices.Contains(offer.Variants, OtherPurpose) {
			failed = fmt.Errorf("the key ID %08x is not that of a group key, which starts with 0", offer.ID)
		}
		if failed == nil {
			offers = append(offers, offer)
		} else if err == nil || errors.Is(err, ErrRecipient) { // what is wrong with our own message says more
			err = failed
		}
	}
	slices.SortStableFunc(offers, func(a, b *Offer) int { return b.message.Time.Compare(a.message.Time) })
	for _, offer := range offers {
		var key Key
		if key, err = offer.Open(); err != nil {
			continue
		}
		if p, _ := offer.message.OpenParameters(key.Secret); len(p.Groups) > 0 && !slices.Contains(p.Groups, group) {
			if err = fmt.Errorf("its key is for the group %s, not %s", shown(p.Groups[0]), shown(group)); len(messages) > 1 {
				continue
			}
			r.warn("%s: %v", file, err)
		}
		for _, v := range key.Variants {
			if slices.Contains([]Variant{PolicyNotGCM, OtherPRF, ParametersUnreadable, MarkedRevoked, OutOfDate}, v) {
				r.warn("%s: %v", file, v)
			}
		}
		r.files = append(r.files, file)
		r.groups[group] = &profile.GroupKey{Key: key.Secret, ID: mikey.GUKID(key.Secret, key.ID, user), Rand: key.Rand}
		return nil
	}
	return fmt.Errorf("%s: %w", file, err)
}

// readMessages returns at least one I_MESSAGE, from a file that holds one as
// octets, hexadecimal or base64, or from a GKTP document.
func readMessages(file string) (messages [][]byte, _ error) {
	data, err := textfile.Read(file, mcxml.MaxFileSize)
	if err != nil {
		return nil, err
	}
	if bytes.HasPrefix(data, []byte{1}) { // MIKEY's version, with which no text starts
		return [][]byte{data}, nil
	}
	text, _ := textfile.Decode(data)
	if message := decodeText(strings.TrimPrefix(strings.TrimSpace(text), "a=key-mgmt:mikey")); len(message) > 0 {
		return [][]byte{message}, nil
	}
	if !bytes.Contains(data, []byte("<")) {
		return nil, fmt.Errorf("%s: not an I_MESSAGE as octets, hexadecimal or base64, nor a GKTP document", file)
	}
	root, err := readXML(file, data)
	if err != nil {
		return nil, err
	}
	for _, list := range named(root, "GMK-GKTPs") {
		for _, e := range named(list, "GKTP") {
			messages = append(messages, decodeText(e.Text))
		}
	}
	if len(messages) == 0 {
		return nil, fmt.Errorf("%s: no GMK-GKTPs/GKTP element, which would hold the group key", file)
	}
	return messages, nil
}
