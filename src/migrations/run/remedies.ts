/** The failures that come of where a migration runs, and not of the migration. */
import { quoteIdentifier, quoteLiteral } from "../../internal/text/identifiers.ts"
import { is } from "../../internal/text/lexer.ts"
import { referenceAt } from "../psql/variables.ts"
import { showPlace } from "../report.ts"
import { succeeds } from "./attempt.ts"
import { beyondDatabase, namesDatabase } from "./confinement.ts"
import type { Load } from "./load.ts"
import { reachedOutside, type ServerError } from "./session.ts"
import { edited, type Statement, subjectOf, tokensRunBy } from "./statement.ts"

/** A statement to try next, a reason to skip it, or nothing if the failure is not of this remedy's kind. */
export type Mended = Statement | string | undefined

export type Remedy = (statement: Statement, error: ServerError, load: Load) => Mended | Promise<Mended>

const missing = (noun: string, { message }: ServerError): string | undefined =>
  new RegExp(`^${noun} "(.*?)"(?: for encoding "\\w+")? does not exist$`, "s").exec(message)?.[1]

const beyondThisDatabase: Remedy = (statement, { code }) => {
  if (code === reachedOutside) return "it would change a role that the server had already, or another database"
  return namesDatabase(statement) && !["42601", "42704"].includes(code) ? beyondDatabase : undefined
}

/** Roles belong to a server and are not in its dumps, so each is made when it turns out to be missing. */
const makeRole: Remedy = async (statement, error, { madeRoles, session }) => {
  const role = missing("role", error)
  if (role === undefined) return undefined
  // The rights that it has on the project's server are not known, so it lacks none until the load ends.
  const rights = session.provideExtension === undefined ? "" : " superuser"
  if (await succeeds(session, `create role ${quoteIdentifier(role)}${rights}`)) madeRoles.push(role)
  return statement
}

const thereAlready: Remedy = (statement, { code }) => {
  const [verb, noun] = statement.tokens
  if (!is(verb, "create")) return undefined
  // Two loads may make a role at the same time.
  if (is(noun, "role", "user", "group") && ["42710", "23505"].includes(code)) return "the role is there already"
  return code === "42P06" && subjectOf(statement)?.name === "public" ? "the schema is there already" : undefined
}

/** psql leaves a variable that is not set as it is, and the server then stops at its colon. */
const unsetVariable: Remedy = (statement, { code, position = 0 }, load) => {
  if (code !== "42601" || position === 0) return undefined
  const start = [...statement.text].slice(0, position - 1).join("").length
  const found = referenceAt(statement.text, start)
  return found && edited(statement, start, found.end, found.spell(load.unset(found.name, statement.place(0))))
}

/** What cannot run in a transaction, or not in the one that came before it. Tools differ in how they find that out. */
const leaveTransaction: Remedy = (statement, { code }, { session, wrapped }) =>
  wrapped && session.inTransaction() && ["25001", "55P04", "55006", "2D000"].includes(code)
    ? { ...statement, around: ["commit", "begin"] }
    : undefined

const anyVersion: Remedy = (statement, { code }) => {
  const { tokens } = statement
  const i = tokens.findIndex((token) => is(token, "version", "to"))
  const applies = code === "22023" && is(tokens[1], "extension") && i > 0 && i + 1 < tokens.length
  return applies ? edited(statement, tokens[i]!.start, tokens[i + 1]!.end, "") : undefined
}

const defaultTablespace: Remedy = (statement, error) => {
  if (is(statement.tokens[0], "set") && /default_tablespace|temp_tablespaces/.test(error.message)) return beyondDatabase
  const name = missing("tablespace", error)
  const token = statement.tokens.find((next, i, all) => next.value === name && is(all[i - 1], "tablespace"))
  return token && edited(statement, token.start, token.end, "pg_default")
}

/** PGlite has ICU, but has not made a collation of each of its locales, nor has it those of an operating system. */
const makeCollation: Remedy = async (statement, error, { session }) => {
  const name = missing("collation", error)?.replace(/^pg_catalog\./, "")
  const locale = /^([a-z]{2,3}(?:[-_][A-Za-z]{2,4})*?)(?:-x-icu|\.(?:utf-?8)|(?<=_[A-Z]{2}))$/i.exec(name ?? "")?.[1]
  if (locale === undefined || session.provideExtension === undefined) return undefined
  const definition = `(provider = icu, locale = ${quoteLiteral(locale.replace("_", "-"))})`
  await succeeds(session, `create collation pg_catalog.${quoteIdentifier(name!)} ${definition}`)
  return statement
}

const historyTables = new Map([
  ["schema_migrations", "version text primary key, dirty boolean"],
  ["__diesel_schema_migrations", "version text primary key, run_on timestamp"],
  ["_sqlx_migrations", "version bigint primary key, description text, success boolean, checksum bytea"],
  ["goose_db_version", "id serial primary key, version_id bigint, is_applied boolean, tstamp timestamp"],
  ["_prisma_migrations", "id text primary key, checksum text, migration_name text, finished_at timestamptz"],
  ["flyway_schema_history", "installed_rank int primary key, version text, script text, checksum int, success boolean"]
])

/** A tool makes its own table before the first migration, which may then grant on it or tidy it. */
const makeHistoryTable: Remedy = async (statement, error, { session }) => {
  const parts = missing("(?:relation|table)", error)?.split(".") ?? []
  const columns = historyTables.get(parts.at(-1) ?? "")
  if (columns === undefined) return undefined
  await succeeds(session, `create table ${parts.map(quoteIdentifier).join(".")} (${columns})`)
  return statement
}

/** These tools keep their history in a schema of their own. */
const makeToolSchema: Remedy = async (statement, error, load) => {
  const name = missing("schema", error)
  if (name === undefined || !["sqitch", "graphile_migrate", "drizzle"].includes(name)) return undefined
  await succeeds(load.session, `create schema ${quoteIdentifier(name)}`)
  return statement
}

/** Where a change of rows was skipped, later statements miss it. Those that change only rows change no type. */
const forSkippedRows: Remedy = (statement, { code }, { skippedRows }) => {
  const isAboutRows = /^(?:2[123]|P0)/.test(code)
  if (skippedRows === undefined || !isAboutRows) return undefined
  const defines = tokensRunBy(statement).some((token) => is(token, "create", "alter", "drop"))
  return defines ? undefined : `it needs rows that were skipped, first at ${showPlace(skippedRows)}`
}

export const remedies: ReadonlyArray<Remedy> = [
  makeRole,
  thereAlready,
  forSkippedRows,
  unsetVariable,
  leaveTransaction,
  anyVersion,
  defaultTablespace,
  makeCollation,
  makeHistoryTable,
  makeToolSchema,
  beyondThisDatabase
]
