package live

import (
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"time"

	"talkaround/call"
	"talkaround/call/crash"
	"talkaround/profile"
	"talkaround/wire"
)

const (
	// tokenPoll is how often the token's file is read. Its time and size would
	// miss some changes, and not every file system tells of them.
	tokenPoll = 200 * time.Millisecond
	// maxToken leaves room for the rest of a PUBLISH in what servers take.
	maxToken     = 8192
	maxTokenFile = 64 << 10
)

// token is one reading of the token's file. It is zero if the profile names none.
type token struct {
	value profile.Secret
	fault *AccessError
}

func (t token) same(o token) bool {
	return t.value == o.value && (t.fault == nil) == (o.fault == nil)
}

func readToken(p *profile.Profile) token {
	if p.Server.TokenFile == "" {
		return token{}
	}
	value, err := tokenIn(p.Path(p.Server.TokenFile))
	if err != nil {
		return token{fault: &AccessError{StepToken, err, "put the access token in that file, which is read again when it changes"}}
	}
	return token{value: profile.Secret(value)}
}

// tokenIn takes a bare token, one after "Bearer", or a token endpoint's whole
// answer (RFC 6749 5.1). Its error shows nothing of the file.
func tokenIn(path string) (string, error) {
	const key = "server.token_file"
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return "", fmt.Errorf("%s %s is not a plain file", key, path)
	}
	data, err := readText(key, path, maxTokenFile)
	if err != nil {
		return "", err
	}
	value := strings.TrimSpace(string(data))
	if words := strings.Fields(value); len(words) == 2 && strings.EqualFold(words[0], "bearer") {
		value = words[1]
	} else if strings.HasPrefix(value, "{") {
		var answer struct {
			Token string `json:"access_token"`
		}
		if json.Unmarshal(data, &answer) != nil || answer.Token == "" {
			return "", fmt.Errorf("%s %s looks like JSON, but has no access_token", key, path)
		}
		value = answer.Token
	}
	value = strings.Trim(value, `"'`)
	if err := profile.CheckToken(value); err != nil {
		return "", fmt.Errorf("%s %s has no token: %w", key, path, err)
	}
	if len(value) > maxToken {
		return "", fmt.Errorf("%s %s has no token: it holds over %d characters", key, path, maxToken)
	}
	return value, nil
}

// watchToken passes on a change once two readings agree, so that a file that is
// being written is not taken for a token.
func (d *driver) watchToken() {
	defer crash.Guard()
	tick := time.NewTicker(tokenPoll)
	defer tick.Stop()
	for last, told := (token{}), (token{}); ; {
		select {
		case <-tick.C:
		case <-d.stopped:
			return
		}
		next := readToken(d.profile)
		if next.same(last) && !next.same(told) {
			select {
			case d.tokens <- next:
				told = next
			case <-d.stopped:
			}
		}
		last = next
	}
}

// takeToken keeps the last good token when the file goes bad.
func (d *driver) takeToken(t token) {
	u := &d.uplink
	if t.fault != nil && u.token.fault == nil {
		text := wire.Printable(t.fault.Error())
		d.deliver(call.Event{Time: d.now().Wall, Kind: call.EventNotice, Mode: call.OnNetwork, Text: text, Reason: wire.Printable(t.fault.Err.Error())}, changeLimit)
	}
	if u.token.fault = t.fault; t.value != "" && t.value != u.token.value {
		u.token.value = t.value
		d.quoted.Add(string(t.value))
		d.apply(d.handset.SetToken(d.catchUp(), string(t.value)), false)
	}
}
