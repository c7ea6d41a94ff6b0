/** One SQL statement of a migration, and what its first words say of it. */
import { type QualifiedName, readName } from "../../internal/text/identifiers.ts"
import { is, type Token, tokenize } from "../../internal/text/lexer.ts"
import type { Place } from "../report.ts"

export interface Statement {
  readonly text: string
  readonly tokens: ReadonlyArray<Token>
  /** The rows of `COPY … FROM stdin`. */
  readonly data?: string | undefined
  /** Where its first line is, or the one that many `lines` further down. */
  readonly place: (lines: number) => Place
  /** Statements of our own, to go before and after it. */
  readonly around?: readonly [before: string, after: string]
}

export const statementOf = (text: string, place: Statement["place"]): Statement => ({
  text,
  tokens: tokenize(text),
  place
})

export const edited = (statement: Statement, start: number, end: number, replacement: string): Statement => {
  const text = statement.text.slice(0, start) + replacement + statement.text.slice(end)
  return { ...statement, text, tokens: tokenize(text) }
}

/** These cannot run inside a savepoint of ours. */
export const controlsTransaction = ([first, second]: ReadonlyArray<Token>): boolean =>
  is(first, "begin", "start", "commit", "end", "rollback", "abort", "savepoint", "release") ||
  (is(first, "set", "prepare") && is(second, "transaction"))

export const changesRows = ({ tokens }: Statement): boolean =>
  is(tokens[0], "insert", "update", "delete", "merge") ||
  (is(tokens[0], "copy") && !is(tokens[1], "(") && tokens.some((token) => is(token, "from")))

/** An object that a statement makes, changes or drops. A trigger, rule or unique index changes its table. */
export interface Subject extends QualifiedName {
  readonly verb: "create" | "alter" | "drop"
  readonly kind: string
}

const modifiers =
  "or replace unlogged materialized recursive foreign constraint unique temp temporary global local".split(" ")
const kinds = "function procedure aggregate routine table view type domain schema".split(" ")

const subjectAt = (tokens: ReadonlyArray<Token>, start: number): Subject | undefined => {
  if (!is(tokens[start], "create", "alter", "drop")) return undefined
  let i = start + 1
  while (is(tokens[i], ...modifiers)) i++
  const isPart = is(tokens[i], "trigger", "rule") || (is(tokens[i], "index") && is(tokens[i - 1], "unique"))
  if (!isPart && !is(tokens[i], ...kinds)) return undefined
  const kind = isPart ? "table" : tokens[i]!.value
  const preposition = is(tokens[i], "rule") ? "to" : "on"
  if (isPart) while (i < tokens.length && !is(tokens[i], preposition)) i++
  do i++
  while (is(tokens[i], "if", "not", "exists", "only"))
  const found = readName(tokens, i)
  const verb = isPart ? "alter" : (tokens[start]!.value as Subject["verb"])
  return found && { verb, kind, schema: found.schema, name: found.name }
}

export const subjectOf = ({ tokens }: Pick<Statement, "tokens">): Subject | undefined => subjectAt(tokens, 0)

/** The tokens of a statement, and for a `DO` block those of its body and of the SQL that it holds in strings. */
export const tokensRunBy = ({ tokens }: Statement): ReadonlyArray<Token> => {
  const within = (outer: ReadonlyArray<Token>): ReadonlyArray<Token> =>
    outer.flatMap((token) => (token.kind === "string" ? within(tokenize(token.value)) : [token]))
  return is(tokens[0], "do") ? within(tokens) : tokens
}

export const subjectsOf = (statement: Statement): ReadonlyArray<Subject> =>
  is(statement.tokens[0], "do")
    ? tokensRunBy(statement).flatMap((_, i, tokens) => subjectAt(tokens, i) ?? [])
    : [subjectOf(statement) ?? []].flat()
