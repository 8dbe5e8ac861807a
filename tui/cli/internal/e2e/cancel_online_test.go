package e2e

import (
	"os"
	"strings"
	"testing"
)

// edited is a copy of a profile with one text replaced.
func edited(t *testing.T, path, old, new string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil || !strings.Contains(string(text), old) {
		t.Fatalf("%s lacks %q: %v", path, old, err)
	}
	return writeFile(t, strings.Replace(string(text), old, new, 1))
}

func TestCancelOnline(t *testing.T) {
	eachTransport(t, func(t *testing.T, transport string) {
		of := func(user string) string { return onlineProfile(t, user, transport, patientServer, "") }
		operator := edited(t, of("operator"), "[server]", mayCancel+"\n[server]")
		cancel := func(profile, kind string, status int, pattern string) {
			t.Helper()
			t.Log(expectRun(t, "", status, pattern, "cancel", kind, "--online", "--profile", profile))
		}
		startServer(t, "--profile", of("lab"))
		// The operator's own handset runs all the while, with the same profile.
		bob, own := startHandset(t, "--profile", of("bob")), startHandset(t, "--profile", operator)
		both := func(wanted func(event) bool) { bob.until(wanted); own.until(wanted) }
		bob.do("online")
		own.do("online")
		both(affiliated)

		cancel(operator, "peril", exitRefused, `north: there is no call to cancel`)
		cancel(operator, "emergency", exitRefused, `north: there is no call to cancel`)
		if both(affiliated); bob.count("received", "INVITE") > 0 {
			t.Errorf("the group was rung: %v", bob.seen)
		}

		bob.do("call peril")
		both(inCall("peril"))
		cancel(of("visitor"), "peril", exitRefused, `not cancelled: .*cancel_peril`)
		cancel(edited(t, operator, password, "wrong"), "peril", exitCannotRun, `password.*nothing was cancelled`)
		cancel(operator, "peril", exitDone, `^north: cancelled the imminent peril raised by sip:bob@example.org; the server confirmed that the call is basic\n$`)
		both(inCall("basic"))

		bob.do("upgrade emergency")
		both(inCall("emergency"))
		cancel(operator, "peril", exitRefused, `"cancel emergency --online" would end that`)
		bob.do("leave")
		own.do("leave")
		both(has(`"call_state":"S6"`, `"group_state":"emergency"`))
		cancel(operator, "emergency", exitDone, `^north: cancelled the emergency raised by sip:bob@example.org; the server confirmed`)
		both(has(`"group_state":"basic"`))
	})
}

func TestCancelOnlineWithNoServer(t *testing.T) {
	if !isolated(t) {
		return
	}
	silent := onlineProfile(t, "operator", "udp", "timeout = '500ms'", "")
	expectRun(t, "", exitCannotRun, `no service from the server at 127.0.0.1:5060.*may still stand`, "cancel", "peril", "--online", "--profile", silent)
	expectRun(t, "", exitRefused, `there is no call to cancel.*add --online`, "cancel", "peril", "--profile", silent)
	expectRun(t, "", exitCannotRun, `--online needs a server`, "cancel", "peril", "--online", "--profile", writeProfile(t, "operator", ""))
}
