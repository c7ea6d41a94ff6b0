/** Until a login has succeeded, the server writes in the encoding of its own locale, and does not say which that is. */
import { isUtf8 } from "node:buffer"

/** What shows an encoding to be the right one: the translation of FATAL, or for Japanese, which has none, its kana. */
const telltales: ReadonlyArray<readonly [encodings: ReadonlyArray<string>, pattern: RegExp]> = [
  [["windows-1251", "koi8-u", "ibm866", "iso-8859-5"], /ВАЖНО|ФАТАЛЬНО/],
  [["gbk"], /致命错误/],
  [["big5"], /嚴重錯誤/],
  [["euc-kr"], /치명적/],
  [["windows-1254"], /ÖLÜMCÜL/],
  [["windows-1250"], /KATASTROFALNY/],
  [["euc-jp", "shift_jis"], /[ぁ-ん]{2}/]
]

const decode = (bytes: Uint8Array, encoding: string): string => {
  try {
    return new TextDecoder(encoding).decode(bytes)
  } catch {
    // The runtime lacks the encoding.
    return Buffer.from(bytes).toString("latin1")
  }
}

const encodingOf = (report: Buffer): string => {
  if (isUtf8(report)) return "utf-8"
  const shown = telltales.flatMap(([encodings, pattern]) =>
    encodings.filter((name) => pattern.test(decode(report, name)))
  )
  // A name that the server cut in the middle of a character leaves UTF-8 that is otherwise whole.
  const text = report.toString()
  const mostlyUtf8 = text.replace(/[\0-\x7f\ufffd]/g, "").length > text.replace(/[^\ufffd]/g, "").length
  return mostlyUtf8 ? "utf-8" : (shown[0] ?? "windows-1252")
}

/** Gives a reader for the fields of this report. `names` are those that we sent, which come back in UTF-8 regardless. */
export const decoderFor = (report: Buffer, names: ReadonlyArray<string>): ((bytes: Buffer) => string) => {
  const byLength = names.filter((name) => /[^\0-\x7f]/.test(name)).toSorted((a, b) => b.length - a.length)
  const pieces = (bytes: Buffer): Array<Buffer | string> => {
    const name = byLength.find((candidate) => bytes.includes(candidate))
    if (name === undefined) return [bytes]
    const at = bytes.indexOf(name)
    return [...pieces(bytes.subarray(0, at)), name, ...pieces(bytes.subarray(at + Buffer.byteLength(name)))]
  }
  const encoding = encodingOf(Buffer.concat(pieces(report).filter((piece) => typeof piece !== "string")))
  return (bytes) =>
    pieces(bytes)
      .map((piece) => (typeof piece === "string" ? piece : decode(piece, encoding)))
      .join("")
}
