// Package provision makes a commented profile from an operator's configuration
// documents (TS 24.481 and TS 24.484). It reads loosely, by local name, and
// says what it did with everything.
package provision

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"talkaround/wire"
	"talkaround/wire/mcxml"
)

// File is a document as it was read from disk.
type File struct {
	Name string
	Data []byte
}

// Result is a profile, and what its comments ask of the user. All its text is
// safe to print in a terminal.
type Result struct {
	Profile  string
	Warnings []string
	ToFillIn []string
}

// kind is a sort of document. Where two disagree, the lower kind wins.
type kind int

const (
	userProfile kind = iota
	groupDocument
	serviceConfig
	ueConfig
	ueInitialConfig
	kmsDocument
	unknownDocument
)

func (k kind) String() string {
	return [...]string{
		"user profile", "group document", "service configuration", "UE configuration",
		"UE initial configuration", "KMS document", "unknown document",
	}[k]
}

func kindOf(root *element) kind {
	switch name := strings.ToLower(root.Local); {
	case name == "mcptt-user-profile":
		return userProfile
	case name == "group" && slices.ContainsFunc(root.children, func(c *element) bool { return c.is("list-service") }):
		return groupDocument
	case name == "service-configuration-info":
		return serviceConfig
	case name == "mcptt-ue-configuration":
		return ueConfig
	case name == "mcptt-ue-initial-configuration":
		return ueInitialConfig
	case strings.HasPrefix(strings.TrimPrefix(name, "signed"), "kms"):
		return kmsDocument
	}
	return unknownDocument
}

type document struct {
	kind kind
	root *element
}

// Import makes one profile of the files, whose order does not matter. It fails
// if one is not XML, or if none is a document that it knows.
func Import(files []File) (Result, error) {
	documents, err := parse(files)
	if err != nil {
		return Result{}, err
	}
	d := newDraft()
	for _, doc := range documents {
		if doc.kind == unknownDocument {
			d.warn(doc.root, "not an MCPTT user profile, group, service, UE or KMS document, so it was not used")
		}
	}
	if len(d.warnings) == len(documents) {
		return Result{}, errors.New(strings.Join(d.warnings, "\n"))
	}
	each := func(k kind, read func(root *element)) {
		for _, doc := range documents {
			if doc.kind == k {
				read(doc.root)
			}
		}
	}
	// Who we are decides which rules and entries of the other documents apply.
	each(userProfile, d.readUserProfile)
	each(ueInitialConfig, d.readDefaultUser)
	each(groupDocument, d.readGroups)
	each(serviceConfig, d.readService)
	each(ueConfig, d.readUE)
	each(ueInitialConfig, d.readUEInitial)
	each(kmsDocument, func(root *element) {
		d.keys.fillIn("folder", `"keys"`, root.file+" is a KMS document: put it in a folder beside the profile, and name that folder")
	})
	d.finish()
	return d.print(documents), nil
}

// parse returns the documents in the order in which they outrank each other.
func parse(files []File) ([]document, error) {
	var documents []document
	var errs []error
	for _, f := range files {
		tree, err := mcxml.ReadDocument(f.Data)
		if err != nil {
			errs = append(errs, errors.New(wire.Printable(fmt.Sprintf("%s: %s", f.Name, clip(err.Error())))))
			continue
		}
		root := newElement(tree, nil, shortName(f, files))
		documents = append(documents, document{kindOf(root), root})
	}
	// A user may have several profiles; the radio starts with the pre-selected one.
	preselected := func(d document) int { return len(d.root.all("Pre-selected-indication")) }
	slices.SortStableFunc(documents, func(a, b document) int {
		return cmp.Or(cmp.Compare(a.kind, b.kind), cmp.Compare(preselected(b), preselected(a)), cmp.Compare(a.root.file, b.root.file))
	})
	return documents, errors.Join(errs...)
}

// shortName leaves the folder out, unless it is needed to tell two files apart.
func shortName(f File, files []File) string {
	base := filepath.Base(f.Name)
	if slices.ContainsFunc(files, func(o File) bool { return o.Name != f.Name && filepath.Base(o.Name) == base }) {
		return f.Name
	}
	return base
}
