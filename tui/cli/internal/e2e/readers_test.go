package e2e

import (
	"testing"

	"talkaround/wire/capture"
)

func TestEveryReaderTakesSeveralFiles(t *testing.T) {
	inTurn(t)
	file := writeFile(t, string(capture.AppendHeader(nil))+string(capturedPacket(8809, "\x01\x00\x01g")))
	expectRun(t, "", exitDone, `"frame":2,`, "decode", "--json", file, file)
	expectRun(t, "", exitDone, `"frame":2}`, "monitor", file, file)
	expectRun(t, "", exitDone, `2 MCPTT frames`, "check", file, file)
	expectRun(t, "", exitCannotRun, `/no/such: no such file`, "check", file, "/no/such")
	expectRun(t, "", exitCannotRun, `only once`, "decode", "-", "-")
}

func TestMonitorInventsNoTimeOrSender(t *testing.T) {
	inTurn(t)
	expectRun(t, "01000167", exitDone, `"time":null,"event":"received","text":"GROUP CALL PROBE: for g"`, "monitor", "-")
}

func TestPortIsBlamedOnlyWhenMONPIsElsewhere(t *testing.T) {
	inTurn(t)
	header := string(capture.AppendHeader(nil))
	expectRun(t, header+string(capturedPacket(9000, "\x01\x00\x01g")), exitCannotRun, `give --port 9000\n$`, "check", "-")
	expectRun(t, header+string(capturedPacket(4500, "enciphered and so of no use")), exitCannotRun, `ESP.*\n.*nothing was checked\n$`, "check", "-")
}
