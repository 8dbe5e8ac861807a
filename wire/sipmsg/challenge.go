package sipmsg

import "strings"

// Challenge is one demand for credentials (RFC 3261 22.1).
type Challenge struct {
	// Scheme and the keys of Params are in lower case.
	Scheme string
	Params map[string]string
}

// Challenges reads every WWW-Authenticate or every Proxy-Authenticate header, in
// order. One header may hold several.
func (m *Message) Challenges(name string) (all []Challenge) {
	for _, value := range m.All(name) {
		for _, item := range split(value, ',') {
			key, v, isParam := strings.Cut(item, "=")
			words := strings.Fields(strings.ToLower(key))
			if len(words) > 1 || len(words) == 1 && !isParam {
				all = append(all, Challenge{words[0], map[string]string{}})
			}
			if isParam && len(words) > 0 && len(all) > 0 {
				all[len(all)-1].Params[words[len(words)-1]] = unquote(strings.TrimSpace(v))
			}
		}
	}
	return all
}
