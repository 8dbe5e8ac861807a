package wire

import (
	_ "embed"
	"fmt"
	"strings"
)

//go:embed wireshark.lua
var dissector string

// WiresharkDissector returns a Lua plug-in with which Wireshark reads MONP as
// Dissect does. Its tables are written from the ones that the codec goes by.
func WiresharkDissector() string {
	var b strings.Builder
	fmt.Fprintf(&b, "local default_port, max_optionals = %d, %d\n\nlocal elements = {\n", Port, maxOptionals)
	for e := range element(len(elements)) {
		fmt.Fprintf(&b, "  { key = %q, name = %q, %s },\n", elements[e].key, elements[e].name, e.luaCoding())
	}
	b.WriteString("}\n\nlocal layouts = {\n")
	for t, l := range layouts {
		if Type(t).defined() {
			fmt.Fprintf(&b, "  [%d] = { mandatory = %s, optional = %s },\n", t, luaKeys(l.mandatory), luaKeys(l.optional))
		}
	}
	b.WriteString("}\n\nlocal carried_names = { -- by the first two octets\n")
	for _, carrier := range []Type{MCDataMessageCarrier, MCVideoMessageCarrier} {
		for inner := range 1 << 8 {
			if name := (&Message{Type: carrier, Carried: string([]byte{byte(inner)})}).carriedName(); name != "" {
				fmt.Fprintf(&b, "  [0x%02X%02X] = %q,\n", uint8(carrier), inner, name)
			}
		}
	}
	b.WriteString("}")
	return strings.Replace(dissector, "-- TABLES", b.String(), 1)
}

// luaCoding says how the dissector is to read an element.
func (e element) luaCoding() string {
	c := &elements[e]
	identifiers := fmt.Sprintf("hex = 0x%02X, decimal = %d", c.hexIEI, c.decimalIEI)
	switch {
	case e == messageType:
		names := make([]string, len(layouts))
		for t, l := range layouts {
			names[t] = l.name
		}
		return luaEnumeration(c.size, names)
	case c.values != nil:
		return luaEnumeration(c.size, c.values)
	case c.size > 0:
		return fmt.Sprintf(`form = "number", size = %d`, c.size)
	case e == confirmMode || e == probeResponse:
		return `form = "flag", ` + identifiers
	case c.hexIEI != 0:
		return `form = "octets", ` + identifiers
	case e == carried || e == unknown:
		return `form = "octets"`
	}
	return fmt.Sprintf(`form = "text", may_be_empty = %t`, e.mayBeEmpty())
}

func luaEnumeration(size int, names []string) string {
	var b strings.Builder
	for n, name := range names {
		if name != "" {
			fmt.Fprintf(&b, "    [%d] = %q,\n", n, name)
		}
	}
	return fmt.Sprintf("form = \"number\", size = %d, values = {\n%s  }", size, &b)
}

func luaKeys(list []element) string {
	keys := make([]string, len(list))
	for i, e := range list {
		keys[i] = fmt.Sprintf("%q", elements[e].key)
	}
	return "{" + strings.Join(keys, ", ") + "}"
}
