/** Keeps a load to its one database, by what a statement says. */
import { quoteIdentifier } from "../../internal/text/identifiers.ts"
import { is, isName, type Token } from "../../internal/text/lexer.ts"
import { edited, type Statement, tokensRunBy } from "./statement.ts"

export const neverRun = "it would run a command or write a file"
export const beyondDatabase = "it is about the server or another database"

const writingFunctions = ["lo_export", "pg_file_write", "pg_file_rename", "pg_file_unlink"]
const serverFunctions =
  `dblink dblink_exec pg_terminate_backend pg_cancel_backend pg_reload_conf pg_drop_replication_slot
  pg_create_logical_replication_slot pg_create_physical_replication_slot`.split(/\s+/)

/** The direction of the `COPY` that starts here, and what follows it. */
const copyTarget = (tokens: ReadonlyArray<Token>, start: number): ReadonlyArray<Token> => {
  let depth = 0
  for (let i = start; i < tokens.length && !is(tokens[i], ";"); i++) {
    if (is(tokens[i], "(", ")")) depth += is(tokens[i], "(") ? 1 : -1
    else if (depth === 0 && is(tokens[i], "from", "to")) return tokens.slice(i, i + 2)
  }
  return []
}

const copyReason = ([direction, target]: ReadonlyArray<Token>): string | undefined => {
  if (direction === undefined) return undefined
  if (is(target, "stdout")) return "it only prints rows"
  return is(direction, "to") || is(target, "program") ? neverRun : "it reads a file of the server"
}

/** Where a grant, or `ALTER DATABASE … SET`, names its database. */
const databaseName = (tokens: ReadonlyArray<Token>): Token | undefined => {
  const [verb, noun, name, action, setting] = tokens
  if (is(verb, "alter") && is(noun, "database")) {
    return is(action, "set", "reset") && !is(setting, "tablespace") ? name : undefined
  }
  const i = tokens.findIndex((token, j) => is(token, "database") && is(tokens[j - 1], "on", "in"))
  return i > 0 && (is(verb, "grant", "revoke") || (is(verb, "alter") && is(noun, "role", "user")))
    ? tokens[i + 1]
    : undefined
}

export const namesDatabase = ({ tokens }: Statement): boolean => databaseName(tokens) !== undefined

/** There is one database here, whatever the script calls it. */
export const inThisDatabase = (statement: Statement, database: string): Statement => {
  const name = databaseName(statement.tokens)
  return isName(name) ? edited(statement, name.start, name.end, quoteIdentifier(database)) : statement
}

export const reasonNotToRun = (statement: Statement): string | undefined => {
  const [verb, noun, third] = statement.tokens
  if (is(verb, "copy")) return statement.data === undefined ? copyReason(copyTarget(statement.tokens, 0)) : undefined
  if (is(verb, "set") && [noun, third].some((token) => is(token, "client_encoding", "names"))) {
    return /utf-?8|unicode/i.test(statement.text) ? undefined : "the file has been read as Unicode"
  }
  const isAboutServer =
    (is(verb, "create", "alter", "drop") && is(noun, "database", "tablespace", "subscription", "system")) ||
    (is(verb, "comment") && is(third, "database", "tablespace", "subscription")) ||
    (is(verb, "prepare") && is(noun, "transaction"))
  if (isAboutServer && !namesDatabase(statement)) return beyondDatabase
  if (!is(verb, "do", "select", "call", "with")) return undefined
  const tokens = tokensRunBy(statement)
  const calls = (names: ReadonlyArray<string>): boolean =>
    tokens.some((token, i) => is(token, ...names) && is(tokens[i + 1], "("))
  const runsProgram = tokens.some((token, i) => is(token, "copy") && is(copyTarget(tokens, i)[1], "program"))
  return runsProgram || calls(writingFunctions) ? neverRun : calls(serverFunctions) ? beyondDatabase : undefined
}
