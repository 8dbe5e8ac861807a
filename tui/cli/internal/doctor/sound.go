package doctor

import "talkaround/call/sound"

// checkSound only warns: a handset signals, plays .awb files and records without sound.
func (e *exam) checkSound() {
	lacks := map[string]string{
		"encoder": "no AMR-WB encoder: the microphone and WAV files cannot be sent",
		"decoder": "no AMR-WB decoder: speech cannot be heard",
		"speaker": "no speaker: speech and tones cannot be heard",
		"mic":     "no microphone: holding the floor sends silence",
	}
	for _, c := range sound.Examine(e.Profile.Voice) {
		if e.check = c.Name; c.Err != nil {
			e.warn(lacks[c.Name], c.Err.Error())
		} else {
			e.pass("found " + c.Found)
		}
	}
}
