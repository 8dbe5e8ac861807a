package profile

import (
	"errors"
	"strings"
	"testing"
)

const second = minimal + "[[group]]\nid = \"sip:h@x\"\naddress = \"239.0.0.2\"\n" // eight lines

// Each line of want is the start of one error, after the file's name.
var mistakes = []struct{ name, text, want string }{
	{"empty", "", "1: group: missing; add a [[group]]\n1: user.id: missing; add id ="},
	{"no groups", "group = []\n" + user, "1: group: is empty"},
	{"bare group", minimal + "[[group]]", "6: group.id: missing\n6: group.address: missing"},
	{"bare contact", minimal + "[[contact]]", "6: contact.id: missing"},
	{"newer version", "\nversion = 2\nnovelty = 1", "2: version: 2 is newer than this talkaround"},
	{"version zero", "version = 0\n" + minimal, "1: version: there is no version 0"},

	{"near miss", second + "queuing = true", `9: group.queuing: unknown key (did you mean "queueing"?)`},
	{"misspelt required key", minimal + "[[group]]\nid = 'h'\nadress = '239.0.0.2'", `8: group.adress: unknown key (did you mean "address"?)`},
	{"misspelt table", "[usr]\nid = 'a'\n" + group, `1: usr: unknown key (did you mean "user"?)`},
	{"nothing near", minimal + "[server]\nzzz = 1", "7: server.zzz: unknown key; the keys here are address, uri"},
	{"wrong table", minimal + "cancel_peril = true", "6: group.cancel_peril: unknown key here; it belongs in user.allow"},
	{"counter among timers", minimal + "[timers]\nCFG12 = 5", "7: timers.CFG12: unknown key here; it belongs in counters"},
	{"case", minimal + "[timers]\ntfg1 = '1s'", `7: timers.tfg1: unknown key; upper and lower case differ (did you mean "TFG1"?)`},
	{"both cases", minimal + "ID = 'h'", `6: group.ID: differs only in case from "id" on line 4`},

	{"no unit", minimal + "[timers]\nTFG1 = 150\nTFG3 = '40'\nT203 = 1.5", "7: timers.TFG1: 150 has no unit; write \"150s\" for seconds or \"150ms\"\n8: timers.TFG3: 40 has no unit\n9: timers.T203: 1.5 has no unit"},
	{"zero", minimal + "max_duration = '0s'\nperil_lapse = '-1s'", "6: group.max_duration: \"0s\" is too short\n7: group.peril_lapse: \"-1s\" is too short"},
	{"not a duration", minimal + "max_duration = '1 day'", `6: group.max_duration: "1 day" is not a duration`},
	{"too long", minimal + "[timers]\nTFG4 = '61s'\nT230 = '25h'", "7: timers.TFG4: \"61s\" is too long; use at most \"60s\"\n8: timers.T230: \"25h\" is too long"},
	{"long refresh", minimal + "refresh_interval = '66s'", `6: group.refresh_interval: "66s" is too long; use at most "65.535s"`},
	{"short refresh", minimal + "[timers]\nTFG2 = '999ms'", `7: timers.TFG2: "999ms" is too short; use at least "1s"`},
	{"fine refresh", minimal + "refresh_interval = '1.0005s'", `6: group.refresh_interval: "1.0005s" does not fit`},
	{"range", minimal + "queue_capacity = 254\n[counters]\nC201 = 0\n[compat]\nuser_location_iei = 0x100", "6: group.queue_capacity: 254 is out of range; use 1 to 253\n8: counters.C201: 0 is out\n10: compat.user_location_iei: 256 is out"},
	{"types", minimal + "queueing = 'true'\nmedia_port = 1.5\nname = 4\npriority = [1]", "6: group.queueing: must be true or false, not the quoted text \"true\"\n7: group.media_port: must be a whole number\n8: group.name: must be text in quotes, not the number 4\n9: group.priority: must be one table"},
	{"single brackets", user + "[group]\nid = 'g'", "3: group: must be written as [[group]], in double brackets"},
	{"double brackets", "[[user]]\nid = 'a'\n" + group, "1: user: must be one table, written [user]"},

	{"first of two groups", minimal + "priority.basic = 0\n[[group]]\nid = 'h'\naddress = '239.0.0.2'\npriority.basic = 1", "6: group.priority.basic: 0 is out of range; use 1 to 8"},
	{"inline table", second + "priority = { basic = 1,\n peril = 9 }", "10: group.priority.peril: 9 is out"},
	{"quoted dotted key", second + "priority.basic = 1\n'priority' . \"p\\u0065ril\" = 9", "10: group.priority.peril: 9 is out"},
	{"subtable", second + "[group.priority]\n\nemergency = 9", "11: group.priority.emergency: 9 is out"},
	{"inline array", "group = [ # ]\n{id = 'g', address = '239.0.0.1'},\n\n{id = 'h'},\n]\n" + user, "4: group.address: missing"},
	{"decoy in a string", minimal + "zzz = \"\"\"\n[[group]]\\\"\"\"\n\"\"\"\n# [[group]]\nqueueing = 1", "6: group.zzz: unknown key\n10: group.queueing: must be true"},
	{"line order", "timers.T201 = 1\n" + group + "queueing = 1\n[user]\nid = ''", "1: timers.T201:\n5: group.queueing:\n7: user.id: is empty"},

	{"space in ID", "user.id = 'a b'\n" + group, `1: user.id: "a b" holds a space`},
	{"long ID", "user.id = '" + strings.Repeat("a", 256) + "'\n" + group, "1: user.id: is 256 octets long"},
	{"escape in value", minimal + `name = "\u001b[2J"`, `6: group.name: "\x1b[2J" holds a control`},
	{"escape in key", minimal + `"\u001b[2J" = 1`, `6: group.\x1b[2J: unknown key`},
	{"unicast group", user + "[[group]]\nid = 'g'\naddress = '10.0.0.1'", "5: group.address: 10.0.0.1 is not a multicast address"},
	{"multicast host", "network.address = '239.0.0.9'\n" + minimal, "1: network.address: 239.0.0.9 is not the address of one host"},
	{"prefix", "network.address = '10.0.0.1/8'\n" + minimal, `1: network.address: "10.0.0.1/8" is not an IP address`},
	{"zone", "network.address = 'fe80::1%lo'\n" + minimal, `1: network.address: "fe80::1%lo" has a zone`},
	{"server", "server.address = 'host'\n" + minimal, `1: server.address: "host" is not a host and a port`},
	{"transport", "server.transport = 'ssl'\n" + minimal, `1: server.transport: "ssl" is neither "udp" nor "tcp" nor "tls"`},
	{"identity", "server.identity = '+15550100'\n" + minimal, `1: server.identity: "+15550100" is not a SIP URI`},
	{"client ID", "server.client_id = 'one'\n" + minimal, `1: server.client_id: "one" is not a UUID`},
	{"token for its file", "server.token_file = 'eyJhbGciOiJSUzI1NiJ9.e30.c2ln'\n" + minimal, `1: server.token_file: must name a file`},
	{"certificate alone", minimal + "[server]\ncert_file = 'a.pem'", `6: server.key_file: missing; add key_file`},
	{"lab CA alone", minimal + "[lab]\nca_file = 'a.pem'\nkey_file = 'k'", `6: lab.cert_file: missing`},
	{"proxy with a port", minimal + "[lab]\ntrusted_proxies = ['10.0.0.1:5060']", `7: lab.trusted_proxies: "10.0.0.1:5060" is not an IP address`},
	{"lab token", minimal + "[[lab.user]]\nid = 'a'\ntoken = 1234\n[[lab.user]]\nid = 'b'", "8: lab.user.token: must be one word\n9: lab.user.token: missing"},
	{"shared token", minimal + "[[lab.user]]\nid = 'a'\ntoken = 't'\n[[lab.user]]\nid = 'b'\ntoken = 't'", "10: lab.user.id: has the same token as a"},
	{"session type", minimal + "session_type = 'open'", `6: group.session_type: "open" is neither "prearranged" nor "chat"`},
	{"family of the network", "network.address = '::1'\n" + minimal, "6: group.address: 239.0.0.1 and ::1 are of different IP families"},
	{"family of the groups", minimal + "[[group]]\nid = 'h'\naddress = 'ff15::1'", "8: group.address: ff15::1 and 239.0.0.1 are of different"},
	{"copied group", minimal + group, "6: group.media_port: 239.0.0.1:16384 is already used\n7: group.id: \"sip:g@x\" is already the id of the group on line 3"},
	{"same name", second + "name = 'g'", `9: group.name: "g" is already the name of the group on line 3`},
	{"same contact", "contact = [{id = 'sip:b@x'},\n{id = 'sip:b@y'}]\n" + minimal, `2: contact.name: "b" is already the name`},
	{"media on another's floor", minimal + "[[group]]\nid = 'h'\naddress = '239.0.0.1'\nmedia_port = 16386", "9: group.media_port: 239.0.0.1:16386 is already used by the group on line 3"},
	{"floor on media", minimal + "floor_port = 16384", "6: group.floor_port: 16384 is also the media port"},
	{"MONP port", minimal + "floor_port = 8809", "6: group.floor_port: 8809 is also the MONP port"},
	{"no room for floor", minimal + "media_port = 65534", "6: group.media_port: 65534 leaves no room"},

	{"typographic quotes", "[user]\nid = “sip:a@x”\norganization = \"Station 4”\n", "2: user.id: typographic quotes in “sip:a@x”; retype\n3: user.organization: typographic quotes"},
	{"typographic quotes inside", "user.id = \"“a”\"\n" + group, "1: user.id: \"“a”\" has typographic quotes"},
	{"no quotes", user + "[[group]]\nid = sip:g@x\naddress = 239.0.0.1\nperil_lapse = 5s # c\nqueueing = No", "4: group.id: text, addresses and durations need quotes: write \"sip:g@x\"\n5: group.address: text\n6: group.peril_lapse: text\n7: group.queueing: write false, not No"},
	{"no value", minimal + "name =\n", "6: group.name: no value"},
	{"open string", minimal + "name = \"a\n\n", "6: group.name: not valid TOML: strings cannot contain newlines"},
	{"open header", minimal + "[timers\n\n", "6: group: not valid TOML"},
	{"key twice", second + "id = 'i'", "9: group.id: not valid TOML: Key 'group.id' has already been defined"},
	{"no-break space", minimal + "name\u00a0= 'a'", "6: group: not valid TOML: expected '.' or '=', but got '\\u00a0' instead; the line holds a no-break"},
	{"code fence", "```toml\n" + minimal, "1: not valid TOML: expected '.' or '=', but got '`' instead; remove this Markdown"},
	{"code page", minimal + "name = 'Z\xfcrich'", "6: byte 0xFC is not UTF-8"},
	{"deep array", "\na = " + strings.Repeat("[", 100_000), "2: a key this long or this deeply nested"},
	{"deep key", strings.Repeat("a.", 100_000) + "a = 1", "1: a key this long or this deeply nested"},
	{"too large", strings.Repeat("\n", maxFileSize+1), " larger than the limit"},
}

func TestMistakes(t *testing.T) {
	for _, m := range mistakes {
		t.Run(m.name, func(t *testing.T) {
			p, err := Parse("p", []byte(m.text))
			if _, ok := errors.AsType[*Error](err); p != nil || !ok {
				t.Fatalf("got %v, %v", p, err)
			}
			got, want := strings.Split(err.Error(), "\n"), strings.Split(m.want, "\n")
			ok := len(got) == len(want)
			for i := 0; ok && i < len(got); i++ {
				ok = strings.HasPrefix(got[i], "p:"+want[i]) && !strings.Contains(got[i], "%!")
			}
			if !ok {
				t.Errorf("got\n%v\nwant\n%s", err, m.want)
			}
		})
	}
}

func FuzzParse(f *testing.F) {
	f.Add(template)
	f.Add(readFile(f, "testdata/version1.toml"))
	for _, m := range mistakes {
		if len(m.text) < 1000 {
			f.Add(m.text)
		}
	}
	f.Fuzz(func(t *testing.T, text string) {
		p, err := Parse("p", []byte(text))
		if err == nil {
			if CheckID(p.User.ID) != nil || len(p.Groups) == 0 {
				t.Fatalf("accepted %+v", p)
			}
			for _, g := range p.Groups {
				if CheckID(g.ID) != nil || g.Name == "" || !g.Address.IsMulticast() || g.MediaPort == 0 || g.FloorPort == 0 {
					t.Fatalf("accepted %+v", g)
				}
			}
			return
		}
		previous, last := 1, 1+strings.Count(text, "\n")+strings.Count(text, "\r")
		for _, err := range err.(interface{ Unwrap() []error }).Unwrap() {
			e, _ := errors.AsType[*Error](err)
			if e.Line < previous || e.Line > last || strings.ContainsAny(e.Error(), "\x1b\n\r\a\u009b") {
				t.Fatalf("after line %d of %d: %q", previous, last, e)
			}
			previous = e.Line
		}
	})
}
