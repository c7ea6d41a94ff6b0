/** Recognises what a statement that a user wrote does to its transaction. */
import type { Step } from "../driver/flight.ts"
import { is, nextToken, type Token } from "../text/lexer.ts"

export type Control =
  | { readonly _tag: "Begin" | "End" }
  | { readonly _tag: "Savepoint" | "RollbackTo" | "Release"; readonly name: string }

/** Whether a statement is seen at a glance to be one that neither is transaction control nor can run any. */
export const isOrdinary = (sql: string): boolean =>
  /^[\s(]*(?:select|with|insert|update|delete|merge|values|table|declare|fetch|close)[\s(]/i.test(sql)

const firstTokens = (sql: string): ReadonlyArray<Token> => {
  const tokens: Array<Token> = []
  for (let token = nextToken(sql, 0); token !== undefined && tokens.length < 5; token = nextToken(sql, token.end)) {
    if (!is(token, ";")) tokens.push(token)
  }
  return tokens
}

export const controlIn = (sql: string): Control | undefined => {
  if (isOrdinary(sql)) return undefined
  const tokens = firstTokens(sql)
  const [first, second, third] = tokens
  const name = tokens.at(-1)?.value ?? ""
  if (is(first, "begin", "start")) return { _tag: "Begin" }
  if (is(first, "savepoint")) return { _tag: "Savepoint", name }
  if (is(first, "release")) return { _tag: "Release", name }
  if (is(first, "rollback") && (is(second, "to") || is(third, "to"))) return { _tag: "RollbackTo", name }
  const prepares = is(first, "prepare") && is(second, "transaction") && third?.kind === "string"
  const ends = is(first, "commit", "end", "rollback", "abort") && !is(second, "prepared")
  return prepares || ends ? { _tag: "End" } : undefined
}

/** What statements have said to change the role and the `search_path`. Each is a key, and not the value. */
export interface Renamings {
  readonly role: string
  readonly path: string
}

export const noRenamings: Renamings = { role: "", path: "" }

const sets =
  /^\s*(?:re)?set\s+(?:local\s+|session\s+)*"?(?:(role|(?:session_)?authorization)|search_path|schema|all)\b/i
const configures = /set_config\s*\(\s*'(?:(role)|search_path)'\s*,\s*(?:\$(\d+)|('[^']*'))/gi

/** As far as can be seen from a statement's text. */
export const renamingsAfter = (before: Renamings, { parameters, sql }: Step): Renamings => {
  const set = sets.exec(sql)
  if (set !== null) return { ...before, [set[1] ? "role" : "path"]: sql }
  if (!sql.includes("set_config") && !sql.includes("SET_CONFIG")) return before
  let after = before
  for (const [, role, number, literal] of sql.matchAll(configures)) {
    after = { ...after, [role ? "role" : "path"]: literal ?? `'${String(parameters?.[Number(number) - 1])}'` }
  }
  return after
}
