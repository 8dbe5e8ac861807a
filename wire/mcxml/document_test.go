package mcxml

import (
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func TestReadDocumentInAnyEncoding(t *testing.T) {
	for _, c := range []struct {
		declared, text string
		encoding       encoding.Encoding
	}{
		{"UTF-8", "Zoë", unicode.UTF8},
		{"utf-8", "Zoë", unicode.UTF8BOM},
		{"UTF-16", "Zoë", unicode.UTF8},
		{"UTF-16", "Zoë🚒", unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)},
		{"UTF-8", "Zoë", unicode.UTF16(unicode.BigEndian, unicode.UseBOM)},
		{"ISO-8859-1", "Zoë", unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)},
		{"UTF-16BE", "Zoë", unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)},
		{"UTF-32", "Zoë", utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)},
		{"UTF-32", "Zoë", utf32.UTF32(utf32.BigEndian, utf32.UseBOM)},
		{"ISO-8859-1", "Zoë", charmap.ISO8859_1},
		{"Latin-1", "Zoë", charmap.ISO8859_1},
		{"Latin-9", "€5", charmap.ISO8859_15},
		{"cp850", "Zoë", charmap.CodePage850},
		{"windows-1252", "€5", charmap.Windows1252},
		{"iso-8859-2", "Łódź", charmap.ISO8859_2},
		{"EUC-KR", "소방", korean.EUCKR},
	} {
		file, _ := c.encoding.NewEncoder().String("<?xml version='1.0' encoding = '" + c.declared + "'?>\r\n<a>\r\n<b> " + c.text + " </b></a>")
		root, err := ReadDocument([]byte(file))
		if err != nil || root.Children[0].Text != c.text || root.Children[0].Line != 3 {
			t.Errorf("%s in %v: got %+v, %v", c.declared, c.encoding, root, err)
		}
	}
}

func TestReadDocumentRefuses(t *testing.T) {
	for file, want := range map[string]string{
		"":                                    "not XML",
		"<a/><a/>":                            "2 root elements",
		"<!DOCTYPE a><a/>":                    "DTD",
		"<a>\n\xe9</a>":                       "line 2: invalid UTF-8",
		"<?xml encoding='x'?><a>\xe9</a>":     `unknown encoding "x"`,
		"<?xml encoding='UTF-8'?><a>\xe9</a>": "invalid UTF-8",
		strings.Repeat("<a>", 17):             "16 deep",
		strings.Repeat("<a/>", 20000):         "limit of 65535",
	} {
		if _, err := ReadDocument([]byte(file)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %v, want %s", file, err, want)
		}
	}
}
