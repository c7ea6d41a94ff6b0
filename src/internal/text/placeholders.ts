/** Finds the placeholders in the text of a `Raw`. */
import { refuse } from "../core/refusal.ts"
import { is, type Token, tokenize } from "./lexer.ts"
import { matchNames } from "./names.ts"
import { checkText } from "./strings.ts"

/** A statement as its text and, where a placeholder stood, the index of a declared argument. */
export type Template = ReadonlyArray<string | number>

interface Hole {
  readonly start: number
  readonly end: number
  /** Of `%(name)s`. */
  readonly name?: string | undefined
}

const psycopgHole = /%%|%(?:\(([^()%]+)\))?s(?![\w$])/y

const psycopgHoles = (sql: string, tokens: ReadonlyArray<Token>): Array<Hole> => {
  const holes: Array<Hole> = []
  let from = 0
  for (const token of tokens) {
    if (token.start < from || !is(token, "%")) continue
    psycopgHole.lastIndex = token.start
    const found = psycopgHole.exec(sql)
    if (found === null) continue
    from = psycopgHole.lastIndex
    if (found[0] !== "%%") holes.push({ start: token.start, end: from, name: found[1] })
  }
  return holes
}

const psycopgIndexes = (holes: ReadonlyArray<Hole>, keys: ReadonlyArray<string>): Array<number> => {
  const names = holes.flatMap((hole) => hole.name ?? [])
  if (names.length === 0) return holes.map((_, i) => i)
  if (names.length < holes.length) refuse("the statement mixes %s with %(name)s. Use one kind")
  const indexes = new Map(matchNames(keys, names).map((found, i) => [names[found], i]))
  keys.forEach((key, i) => indexes.set(key, i))
  return names.map((name) => indexes.get(name) ?? refuse(`%(${name})s is not among the declared args`))
}

/** Finds `$1`, `%s` or `%(name)s` outside quotes and comments, and drops a closing semicolon. */
export const parseTemplate = (statement: string, keys: ReadonlyArray<string>): Template => {
  const tokens = tokenize(checkText(statement))
  const sql = statement.slice(0, tokens.findLast((token) => !is(token, ";"))?.end ?? refuse("the statement is empty"))
  const numbered = tokens.filter((token) => token.kind === "parameter")
  // With no arguments, `$1` belongs to the statement itself, as in CREATE FUNCTION.
  const psycopg = numbered.length > 0 ? [] : psycopgHoles(sql, tokens)
  const own = keys.length === 0 && is(tokens[0], "create", "prepare")
  const holes: ReadonlyArray<Hole> = psycopg.length > 0 ? psycopg : own ? [] : numbered
  const indexes = psycopg.length > 0 ? psycopgIndexes(psycopg, keys) : numbered.map((t) => Number(t.value.slice(1)) - 1)
  const text = (start: number, end?: number): string =>
    psycopg.length > 0 ? sql.slice(start, end).replaceAll("%%", "%") : sql.slice(start, end)

  const template: Array<string | number> = []
  let from = 0
  for (const [i, hole] of holes.entries()) {
    const index = indexes[i]!
    if (keys[index] === undefined) refuse(`placeholder ${index + 1} has no argument: args declares ${keys.length}`)
    template.push(text(from, hole.start), index)
    from = hole.end
  }
  const used = new Set(indexes)
  const unused = keys.find((_, i) => !used.has(i))
  if (unused !== undefined && holes[0]?.name === undefined) refuse(`the statement has no placeholder for ${unused}`)
  return [...template, text(from)]
}
