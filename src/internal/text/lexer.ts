/** Splits SQL into tokens, by PostgreSQL's rules for quotes and comments. */

export interface Token {
  readonly kind: "word" | "quoted" | "string" | "number" | "parameter" | "symbol"
  /** A word folded to lower case, quoted text without its quotes and escapes, anything else as written. */
  readonly value: string
  readonly start: number
  readonly end: number
}

const space = /[ \t\n\r\f\v]+|--[^\n\r]*/y
const word = /[A-Za-z_\u0080-\uffff][\w$\u0080-\uffff]*/y
const number = /\d[\d_]*(?:\.\d*)?(?:[eE][+-]?\d+)?/y
const parameter = /\$\d+/y
const dollarTag = /\$(?:[A-Za-z_\u0080-\uffff][\w\u0080-\uffff]*)?\$/y
const symbol = /::|:=|=>|\|\||[^]/y

const matchAt = (pattern: RegExp, sql: string, start: number): string | undefined => {
  pattern.lastIndex = start
  return pattern.exec(sql)?.[0]
}

/** PostgreSQL folds only ASCII letters. */
const foldCase = (name: string): string => name.replace(/[A-Z]+/g, (letters) => letters.toLowerCase())

/** Block comments nest. */
const skipComment = (sql: string, start: number): number => {
  let depth = 0
  for (let i = start; i < sql.length; i++) {
    const change = sql.startsWith("/*", i) ? 1 : sql.startsWith("*/", i) ? -1 : 0
    if (change === 0) continue
    i++
    if ((depth += change) === 0) return i + 1
  }
  return sql.length
}

const controls: Record<string, string> = { b: "\b", f: "\f", n: "\n", r: "\r", t: "\t" }

const readQuoted = (sql: string, start: number, backslashes: boolean): Token => {
  const open = backslashes ? start + 1 : start
  const quote = sql.charAt(open)
  let i = open + 1
  while (i < sql.length && (sql[i] !== quote || sql[i + 1] === quote)) {
    i += sql[i] === quote || (backslashes && sql[i] === "\\") ? 2 : 1
  }
  const body = sql.slice(open + 1, i)
  const value = backslashes
    ? body.replace(/\\([^])|''/g, (_, escaped?: string) => (escaped ? (controls[escaped] ?? escaped) : "'"))
    : body.replaceAll(quote + quote, quote)
  return { kind: quote === "'" ? "string" : "quoted", value, start, end: Math.min(i + 1, sql.length) }
}

const readToken = (sql: string, start: number): Token => {
  const char = sql[start]
  if (char === "'" || char === '"') return readQuoted(sql, start, false)
  if ((char === "e" || char === "E") && sql[start + 1] === "'") return readQuoted(sql, start, true)
  const tag = matchAt(dollarTag, sql, start)
  if (tag !== undefined) {
    const close = sql.indexOf(tag, start + tag.length)
    const value = sql.slice(start + tag.length, close < 0 ? undefined : close)
    return { kind: "string", value, start, end: close < 0 ? sql.length : close + tag.length }
  }
  const token = (kind: Token["kind"], pattern: RegExp): Token | undefined => {
    const text = matchAt(pattern, sql, start)
    return text === undefined ? undefined : { kind, value: foldCase(text), start, end: start + text.length }
  }
  return token("word", word) ?? token("number", number) ?? token("parameter", parameter) ?? token("symbol", symbol)!
}

/** The first token at or after `from`. An unclosed quote or comment runs to the end, for the server to report. */
export const nextToken = (sql: string, from: number): Token | undefined => {
  let i = from
  while (i < sql.length) {
    const blank = matchAt(space, sql, i)
    if (blank !== undefined) i += blank.length
    else if (sql.startsWith("/*", i)) i = skipComment(sql, i)
    else return readToken(sql, i)
  }
  return undefined
}

export const tokenize = (sql: string): Array<Token> => {
  const tokens: Array<Token> = []
  for (let token = nextToken(sql, 0); token !== undefined; token = nextToken(sql, token.end)) tokens.push(token)
  return tokens
}

/** Whether the token is one of these keywords or symbols, and not text that spells one. */
export const is = (token: Token | undefined, ...values: ReadonlyArray<string>): boolean =>
  token !== undefined && (token.kind === "word" || token.kind === "symbol") && values.includes(token.value)

export const isName = (token: Token | undefined): token is Token => token?.kind === "word" || token?.kind === "quoted"
