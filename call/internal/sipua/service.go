package sipua

import (
	"net/url"
	"strings"

	"talkaround/wire/sipmsg"
)

// The names by which a request reaches the MCPTT service (TS 24.379 10.1.1.2.1.1).
const (
	Service  = "urn:urn-7:3gpp-service.ims.icsi.mcptt"
	MCPTTTag = "+g.3gpp.mcptt"
	ICSITag  = "+g.3gpp.icsi-ref"

	serviceTag = ICSITag + `="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt"`
	// FeatureTags follows the address in a Contact.
	FeatureTags = ";" + MCPTTTag + ";" + serviceTag
)

// RequireService adds the Accept-Contact that asks for the service.
func (c Content) RequireService() Content {
	return c.With("Accept-Contact", "*;"+serviceTag+";require;explicit")
}

// RequireTags adds an Accept-Contact for each feature tag.
func (c Content) RequireTags() Content {
	return c.With("Accept-Contact", "*;"+MCPTTTag+";require;explicit").RequireService()
}

// TagsIn finds the two feature tags in values of Contact or Accept-Contact.
func TagsIn(values ...string) (mcptt, icsi bool) {
	for _, v := range values {
		value, has := sipmsg.Param(v, MCPTTTag)
		mcptt = mcptt || has && !strings.EqualFold(value, "false")
		value, _ = sipmsg.Param(v, ICSITag)
		if plain, err := url.PathUnescape(value); err == nil {
			value = plain
		}
		icsi = icsi || strings.Contains(strings.ToLower(value), Service)
	}
	return mcptt, icsi
}
