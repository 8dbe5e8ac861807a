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
