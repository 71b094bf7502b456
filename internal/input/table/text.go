package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	utf16 "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const byteOrderMark = "\ufeff"

// ReadFile returns at most limit bytes of a file, or of stdin if the path is
// "-". Its error gives only the cause.
func ReadFile(path string, stdin io.Reader, limit int64) ([]byte, error) {
	tooLarge := fmt.Errorf("it is larger than the limit of %d MiB", limit>>20)
	var content bytes.Buffer
	source := stdin
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return nil, cause(err)
		}
		defer file.Close()
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			if info.Size() > limit {
				return nil, tooLarge
			}
			content.Grow(int(info.Size()) + bytes.MinRead)
		}
		source = file
	}
	if source == nil {
		return nil, errors.New("this command does not read standard input")
	}
	if _, err := content.ReadFrom(io.LimitReader(source, limit+1)); err != nil {
		return nil, cause(err)
	}
	if int64(content.Len()) > limit {
		return nil, tooLarge
	}
	return content.Bytes(), nil
}

func cause(err error) error {
	var pathError *fs.PathError
	if errors.As(err, &pathError) {
		return pathError.Err
	}
	return err
}

// Decode returns text in UTF-8 with \n for every line ending. A byte-order mark
// beats the named encoding. With neither, bytes that are not UTF-8 are taken
// for Windows-1252.
func Decode(content []byte, encodingName string) (string, error) {
	for _, format := range [][2]string{
		{"\xd0\xcf\x11\xe0", "an .xls or password-protected workbook"}, {gzipMark, "a gzip archive"},
		{"\xfd7zXZ", "an xz archive"}, {"\x28\xb5\x2f\xfd", "a zstd archive"}, {"BZh91AY", "a bzip2 archive"},
		{"PK\x03\x04", "a zip archive"}, {"%PDF-", "a PDF document"}, {"PAR1\x15", "a Parquet file"},
		{"MATLAB 5", "a MATLAB file"}, {"\x89HDF", "an HDF5 file"}, {`{\rtf`, "rich text"},
	} {
		if bytes.HasPrefix(content, []byte(format[0])) {
			return "", fmt.Errorf("this is %s, not plain text", format[1])
		}
	}
	source := wideEncoding(content)
	if source == nil && encodingName != "" && !bytes.HasPrefix(content, []byte(byteOrderMark)) {
		source, _ = htmlindex.Get(encodingName) // Options.Validate has checked the name.
	}
	if source != nil {
		var err error
		if content, err = source.NewDecoder().Bytes(content); err != nil {
			return "", err
		}
	}
	text := strings.TrimRight(strings.TrimLeft(toUTF8(content), byteOrderMark), "\x1a\x00")
	if strings.Contains(text, "\r") {
		// Python's csv module writes \r\r\n on Windows unless told otherwise.
		text = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n").Replace(text)
	}
	return text, nil
}

// wideEncoding recognises UTF-16 and UTF-32 by their byte-order mark, and UTF-16 also by the zero bytes of its
// first two characters.
func wideEncoding(content []byte) encoding.Encoding {
	var b [4]byte
	whole := copy(b[:], content) == len(b)
	switch {
	case whole && (b == [4]byte{0xff, 0xfe, 0, 0} || b == [4]byte{0, 0, 0xfe, 0xff}):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case b[0] == 0xff && b[1] == 0xfe, whole && b[0] != 0 && b[1] == 0 && b[2] != 0 && b[3] == 0:
		return utf16.UTF16(utf16.LittleEndian, utf16.UseBOM)
	case b[0] == 0xfe && b[1] == 0xff, b[0] == 0 && b[1] != 0 && b[2] == 0 && b[3] != 0:
		return utf16.UTF16(utf16.BigEndian, utf16.UseBOM)
	}
	return nil
}

// toUTF8 decodes each byte that is not valid UTF-8 by itself, since a file edited on two systems may mix two
// encodings.
func toUTF8(content []byte) string {
	if utf8.Valid(content) {
		return string(content)
	}
	var text strings.Builder
	for len(content) > 0 {
		r, size := utf8.DecodeRune(content)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(content[0])
		}
		text.WriteRune(r)
		content = content[size:]
	}
	return text.String()
}

// trim removes whatever is invisible from both ends.
func trim(s string) string {
	visible := func(b byte) bool { return b > ' ' && b < utf8.RuneSelf }
	if s == "" || visible(s[0]) && visible(s[len(s)-1]) {
		return s
	}
	return strings.TrimFunc(s, func(r rune) bool { return unicode.IsSpace(r) || r == 0 || r == '\ufeff' || r == '\u200b' })
}

func isDigit(b byte) bool { return b >= '0' && b <= '9' }

// leadingDigits splits s after its first run of digits, which may be empty.
func leadingDigits(s string) (digits, rest string) {
	n := 0
	for n < len(s) && isDigit(s[n]) {
		n++
	}
	return s[:n], s[n:]
}
