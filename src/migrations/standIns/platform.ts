/** Puts Supabase's stand-ins in place. */
import { quoteIdentifier, quoteName } from "../../internal/text/identifiers.ts"
import { tokenize } from "../../internal/text/lexer.ts"
import type { Migrations } from "../migrations.ts"
import { succeeds } from "../run/attempt.ts"
import type { Load } from "../run/load.ts"
import { isUndefined } from "../run/missingExtensions.ts"
import type { Remedy } from "../run/remedies.ts"
import { column } from "../run/session.ts"
import { subjectOf } from "../run/statement.ts"
import * as Supabase from "./supabase.ts"

const searchPath = `search_path = "$user", public, extensions`

/** What is there already stays. */
const install = async (load: Load): Promise<void> => {
  const { database, missing, session } = load
  const objects = new Map<string, string>()
  for (const name of [Supabase.remainder, ...Supabase.extensions]) missing.set(name, missing.get(name) ?? "assumed")
  for (const name of Supabase.covered) session.provideExtension?.({ name })
  for (const sql of [...Supabase.statements, `alter database ${quoteIdentifier(database)} set ${searchPath}`]) {
    const subject = subjectOf({ tokens: tokenize(sql) })
    if ((await succeeds(session, sql)) && subject?.verb === "create") objects.set(quoteName(subject), subject.kind)
  }
  const [lastOid] = await column(session, "select max(objid) from pg_catalog.pg_depend")
  load.platform = { objects, lastOid: Number(lastOid), displacedColumns: [] }
}

const signs =
  /\bauth"?\."?(?:uid|jwt|role|users)\b|\bstorage"?\."?(?:objects|buckets)\b|\bsupabase_(?:realtime|\w*admin)\b|\bschema "?extensions\b/i

export const prepareStandIns = async (load: Load, { files, plans, texts }: Migrations): Promise<void> => {
  // These job queues make their own schemas when they start.
  for (const queue of ["graphile_worker", "pgboss"]) {
    if (texts.some((text) => text.includes(queue))) load.missing.set(queue, "assumed")
  }
  if (plans.some(({ onSupabase }) => onSupabase)) await install(load)
  else
    load.maybeOnSupabase = texts.some((text) => signs.test(text)) || files.some((file) => /\bsupabase[/\\]/.test(file))
}

/** Any tool can migrate a Supabase project. There the stand-ins wait for a statement that cannot do without them. */
export const standInForSupabase: Remedy = async (statement, error, load) => {
  const isPlatforms = /\b(?:auth|storage|realtime|vault|supabase_\w+|uuid_generate_v\w+)\b|"extensions"/.test(
    error.message
  )
  if (!load.maybeOnSupabase || load.platform !== undefined || !isUndefined(error) || !isPlatforms) return undefined
  load.warn(statement.place(0), "this looks like a Supabase project, so the platform's schemas are stood in for")
  await install(load)
  const [current] = await column(load.session, "show search_path")
  if (/^(?:"\$user", )?public$/.test(current!)) await load.session.query(`set ${searchPath}`)
  return statement
}

/** Gives the schemas that are stood in for. Their routines join an extension, as which they are not generated. */
export const finishStandIns = async ({ platform, session }: Load): Promise<ReadonlyArray<string>> => {
  if (platform === undefined) return []
  if (session.provideExtension !== undefined) {
    session.provideExtension({ name: "supabase" })
    await session.query("create extension supabase schema pg_catalog")
    const routines = `select oid::regprocedure from pg_proc where strpos(prosrc, '${Supabase.marker}') > 0`
    for (const routine of await column(session, routines)) {
      await session.query(`alter extension supabase add function ${routine}`)
    }
  }
  return Supabase.schemas.filter((name) => platform.objects.has(quoteIdentifier(name)))
}
