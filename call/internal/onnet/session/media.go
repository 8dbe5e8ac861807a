package session

import (
	"talkaround/call/internal/core"
	"talkaround/call/internal/media"
	"talkaround/wire/sipmsg"
)

func (s *Session) read(text []byte) (media.Description, error) {
	return s.Media.ReadOffer(text, s.client.Server().Addr())
}

func (s *Session) offer(why media.Occasion) sipmsg.Part {
	return sipmsg.Part{Type: sipmsg.SDPType, Data: s.Media.MakeOffer(s.Ports, s.client.Server().Addr(), why)}
}

// answer moves the media to an Acceptable offer, and describes our side.
func (s *Session) answer(text []byte) sipmsg.Part {
	offer, _ := s.read(text)
	return sipmsg.Part{Type: sipmsg.SDPType, Data: s.Media.MakeAnswer(s.Ports, offer)}
}

// takeAnswer moves the media to where the server's answer says.
func (s *Session) takeAnswer(text []byte) {
	if err := s.Media.TakeAnswer(s.Ports, text, s.client.Server().Addr()); err != nil {
		s.Note(core.Because(s.clause, "the call has no voice or floor: the server's SDP is unusable: %v", err).With(core.CueDeny))
	} else if s.up {
		s.StartFloor()
	}
}

// StartFloor begins floor control, once the call has told the user that it is up.
func (s *Session) StartFloor() {
	if !s.Media.Open() || s.answerDue != 0 {
		return
	}
	// An offer or answer may take the floor away, or bring it back.
	old := s.Media.Control
	if _, was := old.(*duplex); was != s.Media.Floorless() {
		down := old.Button().Down
		old.Stop()
		if s.Media.Control = s.Floor; !was {
			s.Media.Control = newDuplex(s.Media)
		}
		if down {
			s.Press()
		}
	}
	if !s.Media.Floorless() {
		s.Floor.Start()
	}
}
