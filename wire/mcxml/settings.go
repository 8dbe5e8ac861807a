package mcxml

// Settings is the body that publishes a client's answer mode, and selects the
// user's first profile (7.2.3).
func Settings(clientID string, manual bool) []byte {
	mode := "automatic"
	if manual {
		mode = "manual"
	}
	return element("poc-settings", "xmlns", settingsNS).add(
		element("entity", "id", clientID).add(
			element("am-settings").add(element("answer-mode").holding(mode)),
			element("selected-user-profile-index", "xmlns", mcsSettingsNS).add(element("user-profile-index").holding("1"))),
	).marshal()
}

// ClientSettings is what a poc-settings body says of its first client.
type ClientSettings struct {
	ClientID, ProfileIndex string
	HasAnswerMode, Manual  bool
}

// ParseSettings reads a poc-settings body.
func ParseSettings(b []byte) (ClientSettings, error) {
	root, err := parse(b, settingsNS, "poc-settings")
	if err != nil {
		return ClientSettings{}, err
	}
	entity := root.child(settingsNS, "entity")
	if entity == nil {
		return ClientSettings{}, nil
	}
	mode := entity.child(settingsNS, "am-settings").child(settingsNS, "answer-mode").value()
	s := ClientSettings{ClientID: entity.attr("id"), HasAnswerMode: mode != "", Manual: mode == "manual"}
	// Clients differ on the index's namespace, and on whether it is nested.
	for _, c := range entity.children {
		if c.Local == "selected-user-profile-index" {
			if len(c.children) > 0 {
				c = c.children[0]
			}
			s.ProfileIndex = c.value()
		}
	}
	return s, nil
}
