/** Reads a text file, however an editor or Windows saved it. */
import { isUtf8 } from "node:buffer"
import * as Fs from "node:fs"
import { explain, refuse } from "../internal/core/refusal.ts"

const readBytes = (path: string): Buffer => {
  try {
    return Fs.readFileSync(path)
  } catch (thrown) {
    const { code } = thrown as NodeJS.ErrnoException
    const problem = code === "ENOENT" ? "there is no such file" : code === "EISDIR" ? "this is a folder" : undefined
    return refuse(`${path}: ${problem ?? explain(thrown)}`)
  }
}

/** These files start with ASCII, so without a byte-order mark a zero byte gives UTF-16 away. */
const encodingOf = (bytes: Buffer): string => {
  if ((bytes[0] === 0xff && bytes[1] === 0xfe) || bytes[1] === 0) return "utf-16le"
  return (bytes[0] === 0xfe && bytes[1] === 0xff) || bytes[0] === 0 ? "utf-16be" : "utf-8"
}

const decode = (path: string): string => {
  const bytes = readBytes(path)
  try {
    const text = new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes)
    if (!text.includes("\0")) return text
  } catch {
    // Reported below.
  }
  const lines = bytes.toString("latin1").split("\n")
  const line = lines.findIndex((text) => text.includes("\0") || !isUtf8(Buffer.from(text, "latin1"))) + 1
  return refuse(`${path}:${line}: this is not text in UTF-8 or UTF-16. Save the file as UTF-8`)
}

/** The text, with plain line ends. Throws a `Refusal` that names the file. */
export const readTextFile = (path: string): string => {
  // Joined files have byte-order marks inside, and DOS tools end a file with Ctrl-Z.
  const text = decode(path)
    .replace(/\r+\n|\r/g, "\n")
    .replace(/^\ufeff+/gm, "")
  return text.endsWith("\x1a") ? text.slice(0, -1) : text
}
