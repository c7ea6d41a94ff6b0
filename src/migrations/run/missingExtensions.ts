/** Goes on without an extension that is not there, and keeps track of what that costs. */
import { refuse } from "../../internal/core/refusal.ts"
import { installPgvector } from "../../internal/embedded/pglite.ts"
import { quoteLiteral } from "../../internal/text/identifiers.ts"
import { is } from "../../internal/text/lexer.ts"
import { showPlace } from "../report.ts"
import { describeMissing, namesOf, standInFor } from "../standIns/extensions.ts"
import type { Load, Loss } from "./load.ts"
import type { Remedy } from "./remedies.ts"
import { column, type ServerError } from "./session.ts"
import { edited, type Statement, type Subject, subjectOf, subjectsOf, tokensRunBy } from "./statement.ts"

/** Up to PostgreSQL 14 the message names the control file. */
const unavailable = ({ message }: ServerError): string | undefined =>
  /^extension "(.*)" is not available$|^could not open extension control file ".*[/\\](.*)\.control"/s
    .exec(message)
    ?.slice(1)
    .find(Boolean)

/** In PGlite the extension is then made, empty or with the outline of its types, so that statements on it can run. */
export const standInForExtension: Remedy = (statement, error, load) => {
  const { text, tokens } = statement
  // The real one may have a schema of its own, and so need no search path.
  if (is(tokens[1], "extension") && error.message.startsWith("no schema has been selected")) {
    const isStandIn = tokens.some(({ value }) => load.missing.has(value))
    return isStandIn ? edited(statement, text.length, text.length, " schema public") : undefined
  }
  const name = unavailable(error)
  if (name === undefined) return undefined
  const { provideExtension } = load.session
  if (name === "vector" && provideExtension !== undefined) {
    refuse(`${showPlace(statement.place(0))}: the extension vector needs one more package: ${installPgvector}`)
  }
  const lacking = provideExtension === undefined ? "the server" : "PGlite"
  load.warn(statement.place(0), `${lacking} lacks the extension ${name}, so what needs it is skipped`)
  load.missing.set(name, "asked")
  provideExtension?.(standInFor(name))
  return provideExtension === undefined ? undefined : statement
}

/** No such schema, table, column, function, type or other object, or no such cast. */
export const isUndefined = ({ code }: ServerError): boolean =>
  ["3F000", "42P01", "42703", "42883", "42704", "42846"].includes(code)

const mentions = (text: string, name: string): boolean => text.split(/[^\w$\u0080-\uffff]+/).includes(name)

/** For a table, the server's message is the same whether or not its schema is there. */
const lacksSchema = async ({ message }: ServerError, { session }: Load): Promise<boolean> => {
  const schema = /^relation "([^.]+)\./.exec(message)?.[1]
  const sql = `select from pg_catalog.pg_namespace where nspname = ${quoteLiteral(schema ?? "")}`
  return schema !== undefined && (await column(session, sql)).length === 0
}

/** The extension that a failure is owed to, if any. Of one that is not known here, any missing routine, type or schema may be. */
const culpritOf = async (statement: Statement, error: ServerError, load: Load): Promise<string | undefined> => {
  const { losses, missing } = load
  const { code, message } = error
  const all = [...missing.keys()]
  // The owner of an option, a label or a wrapper.
  if (/parameter namespace|security label provider|has no handler/.test(message)) {
    return all.find((name) => message.includes(`"${name}"`) || statement.tokens[3]?.value === name)
  }
  if (!isUndefined(error)) return unavailable(error)
  const loss = losses.find(({ name, verb }) =>
    verb === "create" ? mentions(message, name) : tokensRunBy(statement).some(({ value }) => value === name)
  )
  const known = all.findLast((name) => message.includes(`"${name}"`) || namesOf(name)?.test(message))
  const unknown =
    ["42P01", "42703"].includes(code) && !(await lacksSchema(error, load))
      ? undefined
      : all.findLast((name) => !namesOf(name))
  // A dump grants on each of an extension's routines, and some have plain names.
  const isGrant = ["42883", "42704"].includes(code) && is(statement.tokens[0], "grant", "revoke")
  const granted = isGrant ? all.findLast((name) => missing.get(name) === "asked") : undefined
  return known ?? loss?.extension ?? unknown ?? granted
}

/** A routine's signature is all that a client needs of it, so its body may name what is not there. */
export const uncheckBody: Remedy = async (statement, error, load) => {
  const subject = subjectOf(statement)
  const isRoutine = subject?.verb === "create" && ["function", "procedure"].includes(subject.kind)
  if (!isRoutine || statement.around !== undefined || load.missing.size === 0) return undefined
  if ((await culpritOf(statement, error, load)) === undefined) return undefined
  const [checking] = await column(load.session, "show check_function_bodies")
  return { ...statement, around: ["set check_function_bodies = off", `set check_function_bodies = ${checking}`] }
}

export const skipForExtension: Remedy = async (statement, error, load) => {
  const extension = await culpritOf(statement, error, load)
  if (extension === undefined) return undefined
  const [current] = await column(load.session, "select current_schema()")
  const { tokens } = statement
  // PostGIS has a function that adds a column.
  const widened = tokens.some((token) => is(token, "addgeometrycolumn"))
    ? tokens
        .filter(({ kind }) => kind === "string")
        .map(({ value }): Subject => ({ verb: "alter", kind: "table", schema: undefined, name: value }))
    : []
  const losses = [...subjectsOf(statement), ...widened]
    .filter(({ kind, verb }) => verb !== "drop" && kind !== "schema")
    .filter(({ schema }) => schema === undefined || !namesOf(extension)?.test(`${schema}.`))
    .map((subject): Loss => ({ ...subject, schema: subject.schema ?? current, extension, place: statement.place(0) }))
  load.losses = [...load.losses, ...losses]
  return `it needs ${describeMissing(extension)}`
}

/** An object that is dropped later, or made after all, is no loss. */
export const forgetLosses = (load: Load, statement: Statement, hasRun: boolean): void => {
  const subject = load.losses.length === 0 ? undefined : subjectOf(statement)
  if (subject === undefined || subject.verb === "alter" || (subject.verb === "create" && !hasRun)) return
  // Of a routine, it may be another overload.
  if (!["table", "view", "type", "domain"].includes(subject.kind) && subject.verb === "create") return
  if (subject.verb === "create" && statement.tokens.slice(0, 6).some((token) => is(token, "exists"))) return
  load.losses = load.losses.filter(({ name, schema }) => name !== subject.name || schema !== (subject.schema ?? schema))
}
