/** Message templates, in which `%` stands for any text and `%%` for `%`, as in `RAISE`. */

export interface MessageTemplate {
  /** The literal text before, between and after the `%`s. */
  readonly pieces: ReadonlyArray<string>
  readonly literalLength: number
}

export const messageTemplate = (template: string): MessageTemplate => {
  const pieces = [""]
  for (const [token] of template.matchAll(/%%?|[^%]+/g)) {
    if (token === "%") pieces.push("")
    else pieces[pieces.length - 1] += token === "%%" ? "%" : token
  }
  return { pieces, literalLength: pieces.join("").length }
}

/** The earliest place of each piece leaves the most room for the rest, so nothing is ever tried again. */
export const fitsTemplate = ({ literalLength, pieces }: MessageTemplate, message: string): boolean => {
  const [first, last] = [pieces[0]!, pieces.at(-1)!]
  if (pieces.length === 1) return message === first
  if (message.length < literalLength || !message.startsWith(first) || !message.endsWith(last)) return false
  let position = first.length
  for (const piece of pieces.slice(1, -1)) {
    const found = message.indexOf(piece, position)
    if (found < 0) return false
    position = found + piece.length
  }
  return position <= message.length - last.length
}
