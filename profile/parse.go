package profile

import (
	"fmt"
	"math"
	"strings"
	"time"
)

// formatVersion is the newest profile format that this program reads.
const formatVersion = 1

// examples tell how to supply each required key.
var examples = map[string]string{
	"user.id":        `id = "sip:alice@example.org" under [user]`,
	"group":          `a [[group]] with an id and an address`,
	"group.id":       `id = "sip:fire-north@example.org" to this group`,
	"group.address":  `address = "239.255.0.1" to this group`,
	"group.gmk":      `gmk, as gmk, gmk_id and gmk_rand go together`,
	"group.gmk_id":   `gmk_id, as gmk, gmk_id and gmk_rand go together`,
	"group.gmk_rand": `gmk_rand, as gmk, gmk_id and gmk_rand go together`,
	"keys.folder":    `folder = "keys" under [keys]`,
	"contact.id":     `id = "sip:bob@example.org" to this contact`,

	"server.cert_file": `cert_file, as a certificate and its key go together`,
	"server.key_file":  `key_file, as a certificate and its key go together`,
	"lab.cert_file":    `cert_file, as TLS needs the server's certificate and its key`,
	"lab.key_file":     `key_file, as TLS needs the server's certificate and its key`,
	"lab.user.id":      `id = "sip:alice@example.org" to this user`,
	"lab.user.token":   `the token that stands for this user`,
}

// Parse validates the profile in data; name is its file. The error joins one
// *Error for each mistake, in line order.
func Parse(name string, data []byte) (*Profile, error) {
	r := &report{file: name}
	root, ok := readTOML(r, data)
	if !ok || !readVersion(root) {
		return nil, r.err()
	}
	p := read(name, root)
	root.finish(root.homes(map[string][]string{}))
	if err := r.err(); err != nil {
		return nil, err
	}
	return p, nil
}

func read(source string, root *table) *Profile {
	p := defaults()
	p.Source = source
	p.User.read(root.section("user"))
	p.Network.read(root.section("network"))
	p.readTimers(root.section("timers")) // before the groups, whose defaults they set
	p.readCounters(root.section("counters"))
	private, server := root.section("private"), root.section("server")
	p.Private.read(private)
	p.Voice.read(root.section("voice"))
	p.Server.read(server)
	p.Lab.read(root.section("lab"))
	p.Keys.read(root.section("keys"))
	p.readCompat(root.section("compat"))
	p.readMembers(root)
	p.checkOwnPorts(private, server)
	return p
}

// readVersion reports whether the rest is worth reading: the keys of a newer
// format would all be false alarms.
func readVersion(t *table) bool {
	v, ok := get[int64](t, "version", "the whole number 1")
	if v > formatVersion {
		t.fail("version", "%d is newer than this talkaround, which reads version %d; upgrade talkaround", v, formatVersion)
		return false
	}
	if ok && v < 1 {
		t.fail("version", "there is no version %d; write version = %d", v, formatVersion)
	}
	return true
}

func (u *User) read(t *table) {
	t.require("id")
	t.text("id", &u.ID, CheckID)
	t.text("organization", &u.Organization, checkText)
	t.flag("ack_required", &u.AckRequired)
	u.BroadcastAckRequired = u.AckRequired
	t.flag("broadcast_ack_required", &u.BroadcastAckRequired)
	t.text("location", new(string), func(s string) (err error) {
		u.Location, err = ParseLocation(s)
		return err
	})
	number(t, "floor_priority", &u.FloorPriority, 0, math.MaxUint8)

	allow := t.section("allow")
	allow.flag("emergency", &u.Allow.Emergency)
	allow.flag("peril", &u.Allow.Peril)
	u.UpgradeEmergency.read(allow, "upgrade_emergency")
	u.UpgradePeril.read(allow, "upgrade_peril")
	allow.flag("cancel_emergency", &u.Allow.CancelEmergency)
	allow.flag("cancel_peril", &u.Allow.CancelPeril)
	allow.flag("private", &u.Allow.Private)
	allow.flag("private_auto", &u.Allow.PrivateAuto)
	allow.flag("private_manual", &u.Allow.PrivateManual)
	allow.flag("private_emergency", &u.Allow.PrivateEmergency)
	u.Allow.CancelPrivateEmergency = u.Allow.CancelEmergency
	allow.flag("cancel_private_emergency", &u.Allow.CancelPrivateEmergency)
	allow.flag("alert", &u.Allow.Alert)
	allow.flag("cancel_alert", &u.Allow.CancelAlert)
}

func (r *UpgradeRight) read(t *table, key string) {
	if allowed, ok := get[bool](t, key, "true or false"); allowed {
		*r = UpgradeAllowed
	} else if ok {
		*r = UpgradeDenied
	}
}

func (p *Private) read(t *table) {
	number(t, "max_calls", &p.MaxCalls, 1, 8)
	t.flag("fail_restrict", &p.FailRestrict)
	number(t, "media_port", &p.MediaPort, 1, 65000)
	priority := t.section("priority")
	number(priority, "basic", &p.Priority.Basic, 1, 8)
	number(priority, "emergency", &p.Priority.Emergency, 1, 8)
}

func (v *Voice) read(t *table) {
	number(t, "mode", &v.Mode, 0, 8)
	t.flag("octet_align", &v.OctetAlign)
	t.text("mode_set", new(string), func(s string) error {
		for _, word := range strings.Fields(strings.ReplaceAll(s, ",", " ")) {
			if len(word) != 1 || word < "0" || word > "8" {
				return fmt.Errorf(`%.20q is no AMR-WB mode; list some of 0 to 8, as in "0,1,2"`, word)
			}
			v.ModeSet |= 1 << (word[0] - '0')
		}
		return nil
	})
	number(t, "frames_per_packet", &v.FramesPerPacket, 1, 12)
	t.flag("echo", &v.Echo)
	t.text("microphone_command", &v.MicrophoneCommand, checkText)
	t.text("speaker_command", &v.SpeakerCommand, checkText)
}

func (n *Network) read(t *table) {
	t.text("interface", &n.Interface, checkText)
	t.address("address", &n.Address, checkUnicast)
	number(t, "port", &n.Port, 1, math.MaxUint16)
}

func (p *Profile) readTimers(t *table) {
	for _, s := range timers {
		var d time.Duration
		if t.duration(string(s.name), &d, s.name) {
			p.Timers[s.name] = d
		}
	}
}

func (p *Profile) readCounters(t *table) {
	for _, s := range counters {
		var n int
		if number(t, string(s.name), &n, 1, mostRepeats) {
			p.Counters[s.name] = n
		}
	}
}

func (p *Profile) readCompat(t *table) {
	c := &p.Compat
	number(t, "confirm_mode_iei", &c.ConfirmModeIEI, 1, math.MaxUint8)
	number(t, "probe_response_iei", &c.ProbeResponseIEI, 1, math.MaxUint8)
	number(t, "user_location_iei", &c.UserLocationIEI, 1, math.MaxUint8)
	if release, ok := get[int64](t, "release", "13 or 16"); ok {
		if p.Release16 = release == 16; release != 13 && release != 16 {
			t.fail("release", "must be 13 or 16, not %d", release)
		}
	}
}

// readMembers reads the groups and contacts, and checks each against those before it.
func (p *Profile) readMembers(root *table) {
	seen := newRegistry(p.Network)
	root.require("group")
	groups := root.sections("group")
	if list, ok := root.values["group"].([]map[string]any); ok && len(list) == 0 {
		root.fail("group", "is empty; replace it with %s", examples["group"])
	}
	for _, t := range groups {
		g := p.defaultGroup()
		g.read(t)
		seen.addGroup(t, g)
		p.Groups = append(p.Groups, g)
	}
	for _, t := range root.sections("contact") {
		var c Contact
		c.Name, c.ID = readIdentity(t)
		t.address("address", &c.Address, checkUnicast)
		seen.addIdentity(t, c.Name, c.ID)
		seen.checkFamily(t, c.Address)
		p.Contacts = append(p.Contacts, c)
	}
}

func readIdentity(t *table) (name, id string) {
	t.require("id")
	t.text("id", &id, CheckID)
	t.text("name", &name, checkWord)
	if !t.has("name") {
		name = userPart(id)
	}
	return name, id
}

func (g *Group) read(t *table) {
	g.Name, g.ID = readIdentity(t)
	t.require("address")
	t.address("address", &g.Address, checkMulticast)
	g.readPorts(t)
	g.readKey(t)
	t.flag("confirm_mode", &g.ConfirmMode)
	t.flag("queueing", &g.Queueing)
	g.Chat = t.choice("session_type", "prearranged", "chat") == "chat"
	t.list("members", `a list of IDs, such as ["sip:alice@example.org"]`, func(id string) error {
		g.Members = append(g.Members, id)
		return CheckID(id)
	})
	number(t, "max_participants", &g.MaxParticipants, 1, 256)
	t.flag("allow_alert", &g.AllowAlert)
	emergency, peril := true, true
	t.flag("allow_emergency", &emergency)
	t.flag("allow_peril", &peril)
	g.DenyEmergency, g.DenyPeril = !emergency, !peril
	// On the wire, queue positions 254 and 255 have meanings of their own.
	number(t, "queue_capacity", &g.QueueCapacity, 1, 253)
	t.duration("refresh_interval", &g.Refresh, TFG2)
	t.duration("max_duration", &g.MaxDuration, TFG6)
	t.duration("emergency_lapse", &g.EmergencyLapse, TFG13)
	t.duration("peril_lapse", &g.PerilLapse, TFG14)

	priority := t.section("priority")
	number(priority, "basic", &g.Priority.Basic, 1, 8)
	number(priority, "peril", &g.Priority.Peril, 1, 8)
	number(priority, "emergency", &g.Priority.Emergency, 1, 8)
}

// readPorts leaves a wrong port zero, so that it is not also said to clash.
func (g *Group) readPorts(t *table) {
	if !number(t, "media_port", &g.MediaPort, 1, math.MaxUint16) && t.has("media_port") {
		g.MediaPort = 0
	}
	number(t, "floor_port", &g.FloorPort, 1, math.MaxUint16)
	switch {
	case t.has("floor_port") || g.MediaPort == 0:
	case g.MediaPort > math.MaxUint16-floorPortOffset:
		t.fail("media_port", "%d leaves no room for the floor port, %d above it; lower it, or set floor_port", g.MediaPort, floorPortOffset)
	default:
		g.FloorPort = g.MediaPort + floorPortOffset
	}
}
