/** Puts Supabase's stand-ins in place, and lets the project's own definitions win over them. */
import { quoteIdentifier, quoteName } from "../../internal/text/identifiers.ts"
import { is, tokenize } from "../../internal/text/lexer.ts"
import type { Plan } from "../plan.ts"
import { succeeds } from "../run/attempt.ts"
import type { Load } from "../run/load.ts"
import { isUndefined } from "../run/missingExtensions.ts"
import type { Remedy } from "../run/remedies.ts"
import { column } from "../run/session.ts"
import { edited, type Statement, type Subject, subjectOf } from "../run/statement.ts"
import * as Supabase from "./supabase.ts"

const searchPath = `search_path = "$user", public, extensions`

/** What is there already stays. */
const install = async (load: Load): Promise<void> => {
  load.supabase = "present"
  for (const name of Supabase.extensions) load.missing.add(name)
  for (const name of Supabase.covered) load.session.provideExtension?.(name, "")
  for (const sql of [...Supabase.statements, `alter database ${quoteIdentifier(load.database)} set ${searchPath}`]) {
    const subject = subjectOf({ tokens: tokenize(sql) })
    if ((await succeeds(load.session, sql)) && subject?.verb === "create")
      load.standIns.set(quoteName(subject), subject.kind)
  }
}

const signs =
  /\bauth"?\."?(?:uid|jwt|role|users)\b|\bstorage"?\."?(?:objects|buckets)\b|\bsupabase_(?:realtime|\w*admin)\b/i

export const prepareStandIns = async (
  load: Load,
  plans: ReadonlyArray<Plan>,
  texts: ReadonlyArray<string>
): Promise<void> => {
  // graphile-worker makes its own schema, by a command or when it starts.
  if (texts.some((text) => text.includes("graphile_worker."))) load.missing.add("graphile_worker")
  if (plans.some(({ onSupabase }) => onSupabase)) await install(load)
  else if (texts.some((text) => signs.test(text))) load.supabase = "suspected"
}

/** Any tool can migrate a Supabase project. There the stand-ins wait for a statement that cannot do without them. */
export const standInForSupabase: Remedy = async (statement, error, load) => {
  const isPlatforms = /\b(?:auth|storage|extensions|realtime|vault|supabase_\w+|uuid_generate_v\w+)\b/.test(
    error.message
  )
  if (load.supabase !== "suspected" || !isUndefined(error) || !isPlatforms) return undefined
  load.warn(statement.place(0), "this looks like a Supabase project, so the platform's schemas are stood in for")
  await install(load)
  const [current] = await column(load.session, "show search_path")
  if (/^(?:"\$user", )?public$/.test(current!)) await load.session.query(`set ${searchPath}`)
  return statement
}

const standInMadeBy = (load: Load, statement: Statement): Subject | undefined => {
  const subject = load.standIns.size === 0 ? undefined : subjectOf(statement)
  return subject?.verb === "create" && load.standIns.has(quoteName(subject)) ? subject : undefined
}

/** Drops a stand-in that the statement is about to define, unless something has come to depend on it. */
export const giveWay = async (load: Load, statement: Statement): Promise<void> => {
  const subject = standInMadeBy(load, statement)
  if (subject === undefined || subject.kind === "schema") return
  const name = quoteName(subject)
  if (await succeeds(load.session, `drop ${load.standIns.get(name)} ${name}`)) load.standIns.delete(name)
}

/** For a stand-in that could not be dropped. */
export const yieldToStandIn: Remedy = (statement, { code, message }, load) => {
  const [verb, noun] = statement.tokens
  if (load.supabase === "present" && code === "42710" && /"(?:supabase_realtime|pgcrypto|uuid-ossp)"/.test(message)) {
    return is(noun, "publication", "extension") && is(verb, "create") ? "Supabase has this already" : undefined
  }
  const subject = standInMadeBy(load, statement)
  if (subject === undefined) return undefined
  if (code === "42723") return edited(statement, verb!.end, verb!.end, " or replace")
  if (code !== "42P06") return undefined
  // A project that makes the schema has its own idea of it.
  load.standIns.delete(quoteName(subject))
  return edited(statement, noun!.end, noun!.end, " if not exists")
}

/** Gives the schemas that are stood in for. Their routines join an extension, as which they are not generated. */
export const finishStandIns = async ({ session, standIns, supabase }: Load): Promise<ReadonlyArray<string>> => {
  if (supabase !== "present") return []
  if (session.provideExtension !== undefined) {
    session.provideExtension("supabase", "")
    await session.query("create extension supabase schema pg_catalog")
    const routines = `select oid::regprocedure from pg_proc where strpos(prosrc, '${Supabase.marker}') > 0`
    for (const routine of await column(session, routines)) {
      await session.query(`alter extension supabase add function ${routine}`)
    }
  }
  return Supabase.schemas.filter((name) => standIns.has(quoteIdentifier(name)))
}
