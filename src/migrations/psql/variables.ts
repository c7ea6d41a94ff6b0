/** psql's variables, in a statement and in the arguments of a command. */
import { quoteIdentifier, quoteLiteral } from "../../internal/text/identifiers.ts"
import { is, type Token } from "../../internal/text/lexer.ts"

export type Variables = Map<string, string>

const name = String.raw`[\w\u0080-\uffff]+`
const reference = new RegExp(String.raw`:(?:(${name})|'(${name})'|"(${name})"|\{\?(${name})\})`, "y")

export interface Reference {
  readonly name: string
  readonly end: number
  /** What the reference becomes. Without a value it stays as it is. */
  readonly spell: (value: string | undefined) => string
}

/** The `:name`, `:'name'`, `:"name"` or `:{?name}` that starts here. */
export const referenceAt = (text: string, start: number): Reference | undefined => {
  reference.lastIndex = start
  const [whole, bare, literal, identifier, tested] = reference.exec(text) ?? []
  if (whole === undefined) return undefined
  const spell = (value: string | undefined): string => {
    if (tested !== undefined) return value === undefined ? "FALSE" : "TRUE"
    if (value === undefined) return whole
    return bare !== undefined ? value : literal !== undefined ? quoteLiteral(value) : quoteIdentifier(value)
  }
  return { name: (bare ?? literal ?? identifier ?? tested)!, end: start + whole.length, spell }
}

/** Replaces the references outside quotes and comments. The tokens are those of `text`, which starts at `offset`. */
export const interpolate = (
  text: string,
  tokens: ReadonlyArray<Token>,
  offset: number,
  variables: Variables
): string => {
  let result = ""
  let position = 0
  for (const token of tokens) {
    const start = token.start - offset
    const found = is(token, ":") && start >= position ? referenceAt(text, start) : undefined
    if (found === undefined) continue
    result += text.slice(position, start) + found.spell(variables.get(found.name))
    position = found.end
  }
  return result + text.slice(position)
}

export interface Command {
  readonly name: string
  /** All after the name, as it is written. */
  readonly rest: string
  readonly args: ReadonlyArray<string>
  /** Whether an argument is in backticks, and so is the output of a shell command. */
  readonly needsShell: boolean
}

const piece = /\s+|'((?:[^'\\]|''|\\.)*)'?|"[^"]*"?|`[^`]*`?|::|[^]/y
const escapes: Record<string, string> = { b: "\b", f: "\f", n: "\n", r: "\r", t: "\t" }

const unescape = (text: string): string =>
  text.replace(/''|\\(?:([0-7]{1,3})|x([\da-fA-F]{1,2})|(.))/g, (_, octal?: string, hex?: string, char = "'") =>
    octal || hex ? String.fromCharCode(parseInt(octal ?? hex!, octal ? 8 : 16)) : (escapes[char] ?? char)
  )

export const parseCommand = (text: string, variables: Variables): Command => {
  const [, name = "", rest = ""] = /^\\(!|\S*)\s*(.*)$/s.exec(text)!
  const args: Array<string> = []
  let needsShell = false
  let separated = true
  for (let position = 0; position < rest.length;) {
    const found = referenceAt(rest, position)
    piece.lastIndex = position
    const [whole, quoted] = piece.exec(rest)!
    position = found?.end ?? position + whole.length
    const isSpace = /^\s/.test(whole)
    if (!isSpace) {
      const value = found?.spell(variables.get(found.name)) ?? (quoted === undefined ? whole : unescape(quoted))
      args.push((separated ? "" : args.pop()) + value)
    }
    separated = isSpace
    needsShell ||= whole.startsWith("`")
  }
  return { name, rest: rest.trim(), args, needsShell }
}
