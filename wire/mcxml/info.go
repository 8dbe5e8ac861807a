package mcxml

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
)

// Info is an mcptt-info body (annex F.1). Empty and nil values are absent.
type Info struct {
	SessionType, RequestURI, CallingUser, CallingGroup string
	OriginatedBy, ClientID, Alias, RequestType         string
	Emergency, Peril, Alert                            *bool
	// AccessToken asks for service authorisation (7.2.1, 7.2.2).
	AccessToken string
	// CalledParty is a private call's callee, and Organization the sender's.
	CalledParty, Organization string
	// AlertReceived and EmergencyReceived make a MESSAGE the server's receipt
	// for a request about an alert, or about the group's emergency.
	AlertReceived, EmergencyReceived *bool
}

// The elements that wrap a value.
const (
	uriWrapper     = "mcpttURI"
	stringWrapper  = "mcpttString"
	booleanWrapper = "mcpttBoolean"
)

// Marshal writes the document, in the schema's order.
func (i Info) Marshal() []byte {
	params := element("mcptt-Params").add(
		wrap("mcptt-access-token", stringWrapper, i.AccessToken),
		element("session-type").holding(i.SessionType),
		wrap("mcptt-request-uri", uriWrapper, i.RequestURI),
		wrap("mcptt-calling-user-id", uriWrapper, i.CallingUser),
		wrap("mcptt-called-party-id", uriWrapper, i.CalledParty),
		wrap("mcptt-calling-group-id", uriWrapper, i.CallingGroup),
		wrapBool("emergency-ind", i.Emergency),
		wrapBool("alert-ind", i.Alert),
		wrapBool("imminentperil-ind", i.Peril),
		element("mc-org").holding(i.Organization),
		wrap("originated-by", uriWrapper, i.OriginatedBy),
		wrap("mcptt-client-id", stringWrapper, i.ClientID),
		wrapBool("alert-ind-rcvd", i.AlertReceived))
	extension := element("anyExt").add(
		element("request-type").holding(i.RequestType),
		wrap("functional-alias-URI", uriWrapper, i.Alias),
		wrapBool("emergency-ind-rcvd", i.EmergencyReceived))
	if extension.children != nil {
		params.add(extension)
	}
	return element("mcpttinfo", "xmlns", infoNS).add(params).marshal()
}

func wrap(name, wrapper, value string) *node {
	if value == "" {
		return nil
	}
	return element(name, "type", "Normal").add(element(wrapper).holding(value))
}

func wrapBool(name string, value *bool) *node {
	if value == nil {
		return nil
	}
	return wrap(name, booleanWrapper, strconv.FormatBool(*value))
}

// ParseInfo reads a document. Values may be wrapped or bare; encrypted ones
// count as absent. An indicator that is neither true nor false is an error.
func ParseInfo(b []byte) (Info, error) {
	root, err := parse(b, infoNS, "mcpttinfo")
	if err != nil {
		return Info{}, err
	}
	params := root.child(infoNS, "mcptt-Params")
	get := func(name string) string {
		return unwrap(cmp.Or(params.child(infoNS, name), params.child(infoNS, "anyExt").child(infoNS, name)))
	}
	flag := func(name string) *bool {
		switch value := strings.ToLower(get(name)); value {
		case "true", "1":
			return new(true)
		case "false", "0":
			return new(false)
		case "":
		default:
			err = fmt.Errorf("mcpttinfo XML: %s is %+.20q, not true or false", name, value)
		}
		return nil
	}
	i := Info{
		SessionType: get("session-type"), RequestURI: get("mcptt-request-uri"),
		CallingUser: get("mcptt-calling-user-id"), CallingGroup: get("mcptt-calling-group-id"),
		OriginatedBy: get("originated-by"), ClientID: get("mcptt-client-id"),
		Alias: get("functional-alias-URI"), RequestType: get("request-type"),
		Emergency: flag("emergency-ind"), Peril: flag("imminentperil-ind"), Alert: flag("alert-ind"),
		AccessToken: get("mcptt-access-token"), CalledParty: get("mcptt-called-party-id"), Organization: get("mc-org"),
		AlertReceived: flag("alert-ind-rcvd"), EmergencyReceived: flag("emergency-ind-rcvd"),
	}
	if err != nil {
		return Info{}, err
	}
	return i, nil
}

func unwrap(n *node) string {
	if n == nil || n.attr("type") == "Encrypted" {
		return ""
	}
	return cmp.Or(n.child(infoNS, uriWrapper), n.child(infoNS, stringWrapper), n.child(infoNS, booleanWrapper), n).value()
}
