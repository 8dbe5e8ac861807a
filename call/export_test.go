package call

import "talkaround/call/internal/media"

// Protect gives the handset a cipher, which no profile can yet.
func (h *Handset) Protect(c media.Cipher) { h.reader.Cipher = c }
