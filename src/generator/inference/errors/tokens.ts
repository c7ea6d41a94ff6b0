/** Reads SQL by its tokens alone: without `infer.errors`, and where it cannot be parsed. */
import { codeOfCondition } from "../../../internal/text/conditions.ts"
import { exceptionName } from "../../../internal/text/exceptions.ts"
import { type QualifiedName, readName } from "../../../internal/text/identifiers.ts"
import { is, type Token, tokenize } from "../../../internal/text/lexer.ts"
import type { Access } from "../../snapshot.ts"

export interface Call extends QualifiedName {
  readonly argumentCount: number
  /** The first argument, or the one called `name`, if it is a literal. */
  readonly literal: () => string | undefined
}

/** What a routine's body says, before any name in it is resolved. */
export interface Scan {
  readonly calls: Array<Call>
  readonly accesses: Array<QualifiedName & { readonly access: Access }>
  /** From `RAISE`: exception names, and the SQLSTATEs of those that have no name. */
  readonly names: Array<string>
  readonly codes: Array<string>
  /** Also from `RAISE`: the other formats. */
  readonly formats: Array<string>
  /** What it does that cannot be seen. */
  readonly blindSpots: Set<string>
}

type Span = readonly [start: number, end: number]

/** Tokens, with each bracket's partner so that a list is split without reading what is nested in it. */
class Source {
  readonly tokens: ReadonlyArray<Token>
  private readonly closers = new Map<number, number>()

  constructor(sql: string) {
    this.tokens = tokenize(sql)
    const open: Array<number> = []
    this.tokens.forEach((token, i) => {
      if (is(token, "(", "[")) open.push(i)
      else if (is(token, ")", "]") && open.length > 0) this.closers.set(open.pop()!, i)
    })
  }

  /** The comma-separated items from `start` up to a closing bracket, a semicolon or one of `stops`. */
  items(start: number, ...stops: ReadonlyArray<string>): ReadonlyArray<Span> {
    const items: Array<Span> = []
    let i = start
    for (; i < this.tokens.length && !is(this.tokens[i], ")", "]", ";", ...stops); i++) {
      if (is(this.tokens[i], "(", "[")) i = this.closers.get(i) ?? this.tokens.length
      else if (is(this.tokens[i], ",")) {
        items.push([start, i])
        start = i + 1
      }
    }
    return i > start ? [...items, [start, i]] : items
  }

  /** The text of an expression that is one string, perhaps cast or in parentheses. */
  literal([start, end]: Span): string | undefined {
    const [first, ...rest] = this.tokens.slice(start, end).filter((token) => !is(token, "(", ")"))
    const isCast =
      rest.length === 0 || (is(rest[0], "::") && rest.every((token) => token.kind === "word" || is(token, "::", ".")))
    return first?.kind === "string" && isCast ? first.value : undefined
  }

  /** The value in `name => value` or `name = value`. */
  named(items: ReadonlyArray<Span>, ...names: ReadonlyArray<string>): Span | undefined {
    const item = items.find(
      ([start]) => names.includes(this.tokens[start]?.value ?? "") && is(this.tokens[start + 1], "=>", ":=", "=")
    )
    return item && [item[0] + 2, item[1]]
  }
}

/** How a message starts, with `%` where the rest is computed. */
const messageStart = (source: Source, [start, end]: Span): string => {
  const first = source.tokens.slice(start, end).find((token) => !is(token, "(", "format", "concat"))
  return first?.kind !== "string" ? "%" : (source.literal([start, end]) ?? `${first.value}%`)
}

const readRaise = (source: Source, at: number, body: Scan): void => {
  const { tokens } = source
  if (is(tokens[at], "debug", "log", "info", "notice", "warning")) return
  const start = is(tokens[at], "exception") ? at + 1 : at
  const items = source.items(start, "using")
  const [head, firstValue] = items
  const using = items.at(-1)?.[1] ?? start
  const options = is(tokens[using], "using") ? source.items(using + 1) : []

  const format = head && tokens[start]!.kind === "string" ? tokens[start]!.value : undefined
  const messageOption = source.named(options, "message")
  const filled = firstValue && format?.startsWith("%") ? messageStart(source, firstValue) + format.slice(1) : format
  const message = filled ?? (messageOption && messageStart(source, messageOption)) ?? ""
  const name = exceptionName(message)
  if (name !== undefined) return void body.names.push(name)
  if (format !== undefined) body.formats.push(format)

  const codeOption = source.named(options, "errcode")
  const condition =
    head && format === undefined ? tokens[is(tokens[start], "sqlstate") ? start + 1 : start]?.value : undefined
  const code = codeOption ? source.literal(codeOption) : condition
  if (code !== undefined) body.codes.push(codeOfCondition(code) ?? code)
  else if (codeOption) body.blindSpots.add("raises a computed SQLSTATE")
  if (/^\w*%[\w%]*::/.test(message) || (message === "%" && code === undefined))
    body.blindSpots.add("raises a computed message")
}

/** Whatever is written is also read, and so is any other name that turns out to be a view or a domain. */
const accessesAt = (tokens: ReadonlyArray<Token>, at: number): ReadonlyArray<Access> => {
  const before = is(tokens[at - 1], "only") ? at - 2 : at - 1
  const [verb, word] = [tokens[before - 1], tokens[before]]
  if (is(verb, "merge") && is(word, "into")) return ["read", "insert", "update", "delete"]
  if ((is(verb, "insert") && is(word, "into")) || is(word, "copy")) return ["read", "insert"]
  if (is(verb, "delete") && is(word, "from")) return ["read", "delete"]
  return is(word, "update") ? ["read", "update"] : ["read"]
}

export const scanTokens = (sql: string, language: string): Scan => {
  const body: Scan = { calls: [], accesses: [], names: [], codes: [], formats: [], blindSpots: new Set() }
  const source = new Source(sql)
  const { tokens } = source
  let truncating = false
  let inserted: QualifiedName | undefined
  tokens.forEach((token, i) => {
    const previous = tokens[i - 1]
    if (is(token, ";", "truncate")) truncating = is(token, "truncate")
    if (is(previous, ".")) return
    const startsStatement = language === "plpgsql" && is(previous, ";", "begin", "then", "else", "loop")
    if (startsStatement && is(token, "raise")) return readRaise(source, i + 1, body)
    if (is(token, "execute") && language === "plpgsql" && (startsStatement || is(previous, "query", "in", "for"))) {
      body.blindSpots.add("runs dynamic SQL")
    }
    if (inserted && is(previous, "do") && is(token, "update")) body.accesses.push({ ...inserted, access: "update" })

    const found = readName(tokens, i)
    if (found === undefined) return
    const { name, next, schema } = found
    const accesses = truncating ? ["truncate" as const] : accessesAt(tokens, i)
    for (const access of accesses) body.accesses.push({ schema, name, access })
    if (accesses.includes("insert")) inserted = { schema, name }
    else if (is(tokens[next], "(")) {
      const items = source.items(next + 1)
      const first = source.named(items, "name", "in_name") ?? items[0]
      body.calls.push({ schema, name, argumentCount: items.length, literal: () => first && source.literal(first) })
    }
  })
  return body
}
