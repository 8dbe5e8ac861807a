package mcxml

// ResourceList is the body that names a private call's callee (RFC 4826).
func ResourceList(uris ...string) []byte {
	list := element("list")
	for _, uri := range uris {
		list.add(element("entry", "uri", uri))
	}
	return element("resource-lists", "xmlns", resourceListNS).add(list).marshal()
}

// ParseResourceList gives the URI of every entry, in nested lists too.
func ParseResourceList(b []byte) ([]string, error) {
	root, err := parse(b, resourceListNS, "resource-lists")
	if err != nil {
		return nil, err
	}
	return listed(root), nil
}

func listed(n *node) (uris []string) {
	for _, entry := range n.all(resourceListNS, "entry") {
		if uri := entry.attr("uri"); uri != "" {
			uris = append(uris, uri)
		}
	}
	for _, list := range n.all(resourceListNS, "list") {
		uris = append(uris, listed(list)...)
	}
	return uris
}
