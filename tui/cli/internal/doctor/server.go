package doctor

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"talkaround/call"
	"talkaround/call/live"
	"talkaround/profile"
)

// The steps that the handset takes, beside the driver's.
const (
	stepRegister  live.Step = "register"
	stepAffiliate live.Step = "affiliate"
)

var steps = []live.Step{live.StepResolve, live.StepConnect, live.StepTLS, stepRegister, live.StepToken, stepAffiliate}

const (
	// walkRequests is how many timeouts the walk may take. The handset itself gives
	// up sooner on all but a server that is slow at every step.
	walkRequests = 4
	// notifyWait is added for the NOTIFY that confirms the affiliation.
	notifyWait = 2 * time.Second
)

// checkAccessFiles sends nothing, and says nothing of a profile that names no file.
func (e *exam) checkAccessFiles() {
	p, s := e.Profile, e.Profile.Server
	faults := live.CheckAccessFiles(p)
	if !e.Online { // or the walk tells them
		for _, fault := range faults {
			e.fail(fault.Err.Error(), fault.Remedy)
		}
	}
	if !e.Online && faults == nil && (s.TLS || s.TokenFile != "") {
		e.pass(`the profile's files for the server can be used; "doctor --online" tries them`)
	}
	e.checkPrivate(p.Path(s.TokenFile), "a token")
	e.checkPrivate(p.Path(s.KeyFile), "a key")
	at, _ := netip.ParseAddrPort(s.Address)
	switch {
	case s.TLS:
	case s.CAFile != "" || s.CertFile != "":
		e.warn("the profile names certificates, but its transport is not TLS", `set server.transport to "tls"`)
	case s.TokenFile != "" && !at.Addr().IsLoopback():
		e.warn("the access token would travel unencrypted", `set server.transport to "tls"`)
	}
}

// checkServer takes a real handset online, and off again.
func (e *exam) checkServer() {
	switch {
	case !e.Online:
		return
	case e.ProfileErr != nil || e.link == nil:
		e.skip("it needs a valid profile and an interface")
		return
	case e.Profile.Server.Address == "":
		e.fail("the profile names no server", "give its address under [server]")
		return
	}
	p := *e.Profile
	p.User.ID = cmp.Or(p.User.ID, "sip:doctor@example.org")
	p.User.AckRequired = true // join no call to which the server invites us
	options := live.Options{Profile: &p, Interface: e.link.Interface(), Address: e.link.Address(), ServerOnly: true}
	e.closeLink()
	radio, err := live.Open(options)
	if err != nil {
		e.fail(err.Error(), "mend what failed above")
		return
	}
	defer radio.Close()
	w := walk{profile: &p}
	w.take(radio)
	e.tell(&w)
}

// walk is how far one handset got.
type walk struct {
	profile *profile.Profile
	server  netip.AddrPort

	heard, registered, authorised bool
	affiliated                    []string
	// failed is empty if no step did.
	failed      live.Step
	found, mend string
}

func (w *walk) stop(step live.Step, found, mend string) {
	if w.failed == "" {
		w.failed, w.found, w.mend = step, found, mend
	}
}

func (w *walk) take(radio *live.Radio) {
	online, _ := call.ParseCommand("online")
	radio.Do(online)
	limit := time.After(walkRequests*w.profile.Server.Timeout + notifyWait)
	for w.failed == "" && (!w.registered || len(w.missing()) > 0 || w.next() != stepAffiliate) {
		select {
		case e, open := <-radio.Events():
			if !open {
				w.stop(w.next(), "the handset stopped", "")
			}
			w.follow(e, radio.Snapshot())
		case <-limit:
			w.stall("the server did not finish this step in time")
		}
	}
}

// next is the step under way.
func (w *walk) next() live.Step {
	switch {
	case !w.heard:
		return live.StepConnect
	case !w.registered:
		return stepRegister
	case !w.authorised && w.profile.Server.TokenFile != "":
		return live.StepToken
	}
	return stepAffiliate
}

func (w *walk) missing() (names []string) {
	for _, g := range w.profile.Groups {
		if !slices.Contains(w.affiliated, g.ID) {
			names = append(names, g.Name)
		}
	}
	return names
}

var remedies = map[live.Step]string{
	live.StepConnect: "check server.address and server.transport, that the server runs, and any firewall between",
	stepRegister:     "check server.identity and user.id with the operator",
	live.StepToken:   "put a fresh access token for this user in the file that server.token_file names",
	stepAffiliate:    "check server.uri and each group's id, and ask the operator whether you are a member",
}

// stall ends the walk at the step under way.
func (w *walk) stall(found string) {
	step := w.next()
	switch step {
	case live.StepConnect:
		found = fmt.Sprintf("no answer from %s", w.server)
	case stepAffiliate:
		found = "not affiliated to " + strings.Join(w.missing(), ", ") + ": " + found
	}
	w.stop(step, found, remedies[step])
}

func (w *walk) follow(e call.Event, s live.Snapshot) {
	if s.Server != nil {
		w.server, w.affiliated = s.Server.Address, s.Server.Affiliated
	}
	w.heard = w.heard || e.Kind == call.EventReceived
	w.registered = w.registered || e.Kind == call.EventState && e.To == call.Online || e.Kind == call.EventNotice && e.Topic == call.TopicRegistration
	w.authorised = w.authorised || e.Kind == call.EventNotice && e.Topic == call.TopicToken
	refused, said := e.Kind == call.EventRefused, cmp.Or(e.Reason, e.Text)
	switch fault := s.Access; {
	case fault != nil && (fault.Step != live.StepToken || w.registered):
		w.stop(fault.Step, fault.Err.Error(), fault.Remedy)
	case refused && e.Topic == call.TopicPassword:
		w.stop(w.next(), said, "set server.username and server.password to what the operator gave you")
	case refused && e.Topic == call.TopicToken && w.registered:
		w.stop(live.StepToken, said, remedies[live.StepToken])
	case refused && !w.heard:
		w.stop(live.StepResolve, said, "correct the profile")
	case refused, e.Topic == call.TopicAffiliation, e.Kind == call.EventState && e.To == call.OutOfCoverage:
		w.stall(said)
	}
}

func (e *exam) tell(w *walk) {
	p := w.profile
	transport := "UDP"
	if p.Server.TCP {
		transport = "TCP"
	}
	passed := map[live.Step]string{
		live.StepResolve: fmt.Sprintf("the server is at %s", w.server),
		live.StepConnect: "it answers over " + transport,
		stepRegister:     "registered as " + p.Identity(),
		stepAffiliate:    "affiliated to " + strings.Join(w.affiliated, ", "),
	}
	if p.Server.TLS {
		passed[live.StepTLS] = "its certificate is verified"
	}
	if p.Server.TokenFile != "" {
		passed[live.StepToken] = "the server accepted the access token"
	}
	at := slices.Index(steps, w.failed)
	for i, step := range steps {
		switch e.check = string(step); {
		case i == at:
			e.fail(w.found, w.mend)
		case at >= 0 && (i > at || !w.server.IsValid() && !w.heard):
			e.skip("not tried")
		case passed[step] == "":
			e.skip("the profile does not ask for it")
		default:
			e.pass(passed[step])
		}
	}
}
