/** Lets a project's own definitions win over Supabase's stand-ins. */
import { quoteLiteral, quoteName } from "../../internal/text/identifiers.ts"
import { is } from "../../internal/text/lexer.ts"
import { succeeds } from "../run/attempt.ts"
import type { Load } from "../run/load.ts"
import type { Remedy } from "../run/remedies.ts"
import { column } from "../run/session.ts"
import { edited, type Statement, type Subject, subjectOf } from "../run/statement.ts"

const standInMadeBy = ({ platform }: Load, statement: Statement): Subject | undefined => {
  const subject = platform && subjectOf(statement)
  return subject?.verb === "create" && platform!.objects.has(quoteName(subject)) ? subject : undefined
}

/** Only while nothing of the project's depends on it. Other stand-ins may, and they are older. */
const drop = async ({ platform, session }: Load, name: string): Promise<boolean> => {
  const { displacedColumns, lastOid, objects } = platform!
  const literal = quoteLiteral(name)
  const dependents = `select from pg_catalog.pg_depend where objid > ${lastOid}
    and refobjid in (to_regclass(${literal}), to_regtype(${literal}), to_regproc(${literal}))`
  if ((await column(session, dependents)).length > 0) return false
  const { rows } = await session.query(`select attname, format('%I %s', attname, format_type(atttypid, atttypmod))
    from pg_catalog.pg_attribute where attrelid = to_regclass(${literal}) and attnum > 0`)
  if (!(await succeeds(session, `drop ${objects.get(name)} ${name} cascade`))) return false
  for (const [key, definition] of rows) displacedColumns.push({ table: name, name: key!, definition: definition! })
  return objects.delete(name)
}

/** Before the statement runs, since `IF NOT EXISTS` would not fail. A routine may be a mere overload, so it waits. */
export const giveWay = async (load: Load, statement: Statement): Promise<void> => {
  const subject = standInMadeBy(load, statement)
  if (subject !== undefined && ["table", "view", "type"].includes(subject.kind)) await drop(load, quoteName(subject))
}

const replaceStandIn: Remedy = async (statement, { code }, load) => {
  const [verb, noun] = statement.tokens
  const subject = standInMadeBy(load, statement)
  if (subject === undefined) return undefined
  if (code === "42723") return edited(statement, verb!.end, verb!.end, " or replace")
  if (code === "42P13") return (await drop(load, quoteName(subject))) ? statement : undefined
  if (code !== "42P06") return undefined
  // A project that makes the schema has its own idea of it.
  load.platform!.objects.delete(quoteName(subject))
  return edited(statement, noun!.end, noun!.end, " if not exists")
}

const onPlatformAlready: Remedy = ({ tokens: [verb, noun] }, { code, message }, { platform }) =>
  platform !== undefined &&
  code === "42710" &&
  is(verb, "create") &&
  is(noun, "publication", "extension") &&
  /"(?:supabase_realtime|pgcrypto|uuid-ossp|pg_stat_statements)"/.test(message)
    ? "Supabase has this already"
    : undefined

/** A project may outline `auth.users` for servers that lack it, and still count on the platform's other columns. */
const restoreColumn: Remedy = async (statement, { code, message }, { platform, session }) => {
  const wanted = code === "42703" ? /^column (?:\S+\.)?"?(\w+)/.exec(message)?.[1] : undefined
  const columns = platform?.displacedColumns.filter(({ name }) => name === wanted) ?? []
  for (const { definition, table } of columns) await succeeds(session, `alter table ${table} add ${definition}`)
  return columns.length > 0 ? statement : undefined
}

export const forOwnDefinitions: ReadonlyArray<Remedy> = [replaceStandIn, onPlatformAlready, restoreColumn]
