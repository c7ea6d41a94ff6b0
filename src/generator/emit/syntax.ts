/** Writes text and names as TypeScript, so that they stay text. */

const width = 120

/** Writes out what would end a line, reorder the text around it, or drive a terminal. */
export const showControls = (text: string): string =>
  text.replace(
    /[\p{Cc}\p{Bidi_Control}\u2028\u2029\ufeff]/gu,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`
  )

export const stringLiteral = (text: string): string => showControls(JSON.stringify(text))

/** Text of several lines keeps them, in a template. */
export const textLiteral = (text: string): string => {
  if (!text.includes("\n")) return stringLiteral(text)
  return `\`${text.replace(/[\\`]|\$(?=\{)/g, "\\$&").replace(/[^\n\t]+/g, showControls)}\``
}

/** Only the scripts that every version of TypeScript knows to be letters. */
export const identifierLetters =
  "A-Za-z\\u00c0-\\u00d6\\u00d8-\\u00f6\\u00f8-\\u024f\\u0391-\\u03a1\\u03a3-\\u03c9\\u0400-\\u0481\\u3041-\\u3096\\u30a1-\\u30fa\\u4e00-\\u9fa5\\uac00-\\ud7a3"

const identifier = new RegExp(`^[${identifierLetters}_$][${identifierLetters}\\w$]*$`)

export const isIdentifier = (text: string): boolean => identifier.test(text)

/** In a literal, a plain `__proto__` would set the prototype. */
export const propertyKey = (key: string): string =>
  key === "__proto__" ? `[${stringLiteral(key)}]` : isIdentifier(key) ? key : stringLiteral(key)

/** With its line break, or nothing for no text. The text can neither close it nor direct the compiler. */
export const docComment = (text: string): string => {
  if (text === "") return ""
  const lines = text.split(/\r\n|\r|\n/).map((line) =>
    showControls(line.replaceAll("\t", "  "))
      .replaceAll("*/", "*\\/")
      .replace(/@(?=ts-|jsx|internal)/g, "\\@")
  )
  return lines.length === 1
    ? `/** ${lines[0]} */\n`
    : `/**\n${lines.map((line) => ` * ${line}`.trimEnd()).join("\n")}\n */\n`
}

/** On one line if that fits in what `used` leaves of it, else an item a line. */
const bracketed = (open: string, close: string, pad: string, items: ReadonlyArray<string>, used: number): string => {
  const flat = items.length === 0 ? open + close : `${open}${pad}${items.join(", ")}${pad}${close}`
  if (items.length === 0 || (!flat.includes("\n") && used + flat.length <= width)) return flat
  return `${open}\n${items.join(",\n").replace(/^/gm, "  ")}\n${close}`
}

export const objectLiteral = (entries: ReadonlyArray<string>, used: number): string =>
  bracketed("{", "}", " ", entries, used)

export const arrayLiteral = (items: ReadonlyArray<string>, used: number): string => bracketed("[", "]", "", items, used)

export const count = (amount: number, noun: string): string => `${amount} ${noun}${amount === 1 ? "" : "s"}`
