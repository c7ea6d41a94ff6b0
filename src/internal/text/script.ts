/** Splits a script into statements and psql commands. */
import { is, nextToken, type Token, tokenize } from "./lexer.ts"

export interface ScriptItem {
  /** Where it starts in the script. */
  readonly offset: number
  /** A statement without its semicolon, or a psql command with its backslash. */
  readonly text: string
  readonly tokens: ReadonlyArray<Token>
  /** The lines that follow `COPY … FROM stdin`. */
  readonly data?: string
  /** Whether a psql command cuts in before the statement's semicolon. What follows that command may continue it. */
  readonly unfinished?: boolean
}

export const lineAt = (script: string, offset: number): number => script.slice(0, offset).split("\n").length

const lineEnd = (script: string, from: number): number => {
  const end = script.indexOf("\n", from)
  return end < 0 ? script.length : end
}

/** A semicolon ends nothing inside parentheses, or between BEGIN ATOMIC and its END. */
const readStatement = (
  script: string,
  first: Token
): readonly [tokens: ReadonlyArray<Token>, end: number, unfinished?: true] => {
  const tokens: Array<Token> = []
  let parentheses = 0
  let blocks = 0
  for (let token: Token | undefined = first; token !== undefined; token = nextToken(script, token.end)) {
    if (is(token, "\\")) return [tokens, token.start, true]
    if (is(token, ";") && parentheses <= 0 && blocks === 0) return [tokens, token.end]
    const previous = tokens.at(-1)
    if (is(token, "(", ")")) parentheses += is(token, "(") ? 1 : -1
    else if (is(token, "atomic") && is(previous, "begin")) blocks++
    else if (blocks > 0 && is(token, "case", "end") && !is(previous, ".", "as")) blocks += is(token, "case") ? 1 : -1
    tokens.push(token)
  }
  return [tokens, script.length]
}

/** A command ends at a backslash outside quotes, unless it takes its whole line or a pipe. */
const command = /\\(?:(?:!|copy\b|\w+\s*\|).*|;|(?:'(?:[^'\\\n]|\\.)*'?|"[^"\n]*"?|`[^`\n]*`?|[^\\\n'"`]+)*)/y

const readsStdin = (tokens: ReadonlyArray<Token>): boolean =>
  is(tokens[0], "copy") && tokens.some((token, i) => is(token, "stdin") && is(tokens[i - 1], "from"))

/** Splits a script as psql does. */
export function* splitScript(script: string): Generator<ScriptItem> {
  let position = 0
  let unfinished = false
  for (let first = nextToken(script, 0); first !== undefined; first = nextToken(script, position)) {
    const offset = first.start
    let item: ScriptItem
    if (is(first, "\\")) {
      command.lastIndex = offset
      item = { offset, text: command.exec(script)![0], tokens: [] }
      position = command.lastIndex + (script.startsWith("\\\\", command.lastIndex) ? 2 : 0)
    } else {
      const [tokens, end, isCut = false] = readStatement(script, first)
      position = end
      if (tokens.length === 0 && !unfinished) continue
      unfinished = isCut
      item = { offset, text: script.slice(offset, tokens.at(-1)?.end ?? offset), tokens, unfinished }
    }
    if (readsStdin(is(first, "\\") ? tokenize(item.text.slice(1)) : item.tokens)) {
      const start = lineEnd(script, position)
      const terminator = script.indexOf("\n\\.", start)
      position = terminator < 0 ? script.length : terminator + 3
      yield { ...item, data: script.slice(start + 1, terminator < 0 ? undefined : terminator + 1) }
    } else yield item
  }
}
