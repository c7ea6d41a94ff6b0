/** Runs a project's migrations on a session, from first to last. */
import { setImmediate } from "node:timers/promises"
import { explain, refuse } from "../../internal/core/refusal.ts"
import { installSql } from "../../internal/exceptable/schema.ts"
import { quoteIdentifier } from "../../internal/text/identifiers.ts"
import { is, tokenize } from "../../internal/text/lexer.ts"
import { splitScript } from "../../internal/text/script.ts"
import type { Migrations } from "../migrations.ts"
import { type Migration, placeIn, type Plan, type Script, scriptsOf } from "../plan.ts"
import { runScript } from "../psql/interpreter.ts"
import { type Progress, type Report, showPlace } from "../report.ts"
import { finishStandIns, prepareStandIns } from "../standIns/platform.ts"
import { succeeds } from "./attempt.ts"
import { Load } from "./load.ts"
import { checkLosses, type Wanted } from "./losses.ts"
import { column, commit, reconnect, resetSession, type Session, storedSettings } from "./session.ts"

export interface LoadOptions extends Wanted {
  /** Called before each file. */
  readonly onProgress?: ((progress: Progress) => void) | undefined
}

const createsExceptable = (text: string): boolean =>
  /exceptable/i.test(text) &&
  tokenize(text).some(
    (token, i, all) =>
      token.value === "exceptable" &&
      is(all[i - 1], "schema", "exists") &&
      all.slice(Math.max(0, i - 5), i).some((t) => is(t, "create"))
  )

const schemasSql = `
select nspname from pg_namespace n
where nspname !~ '^(pg_|information_schema$|exceptable$)' and exists (
  select from pg_proc p
  where pronamespace = n.oid and prokind in ('f', 'p') and prorettype not in ('trigger'::regtype, 'event_trigger'::regtype)
    and not exists (select from pg_depend where classid = 'pg_proc'::regclass and objid = p.oid and deptype = 'e'))
order by nspname collate "C"`

/** As a test is, which may well need pgTAP. */
const isRolledBack = ({ text }: Script): boolean => {
  if (!/\brollback\s*;?\s*$/i.test(text.slice(-100))) return false
  const verbs = Array.from(splitScript(text), ({ tokens }) => tokens[0])
  const staysOpen = verbs
    .slice(1, -1)
    .every((verb) => verb !== undefined && !is(verb, "commit", "end", "rollback", "abort"))
  return is(verbs[0], "begin") && staysOpen && is(verbs.at(-1), "rollback")
}

const runMigration = async (
  load: Load,
  { substitute, variables }: Plan,
  { preamble = [], sameConnection, scripts, transaction }: Migration,
  announce: (script: Script) => Promise<void>
): Promise<void> => {
  const { session } = load
  // A dump empties the search path. The next migration was written for a later run of its tool, which would not see that.
  if (!sameConnection || ["", '""'].includes((await column(session, "show search_path"))[0]!)) await reconnect(session)
  for (const sql of preamble) await session.query(sql)
  load.wrapped = transaction
  if (transaction) await session.query("begin")
  for (const script of scripts) {
    await announce(script)
    if (!transaction && isRolledBack(script)) {
      load.skip(placeIn(script, 0), "all that this file does is rolled back")
      continue
    }
    const known = { DBNAME: load.database, USER: load.user, ...variables }
    const psql = { load, variables: new Map(variables === undefined ? [] : Object.entries(known)), folder: "." }
    await runScript(psql, substitute === undefined ? script : { ...script, text: substitute(script, load) })
  }
  await commit(session).catch((thrown: unknown) => {
    const last = scripts.at(-1)!
    refuse(`${showPlace(placeIn(last, last.text.trimEnd().length))}: ${explain(thrown)}`)
  })
}

export const applyMigrations = async (
  session: Session,
  migrations: Migrations,
  { onProgress, ...wanted }: LoadOptions
): Promise<Report> => {
  const { plans, texts } = migrations
  const [database, user] = (await session.query("select current_database(), session_user")).rows[0]!
  const load = new Load(session, database!, user!)
  const creates = texts.some(createsExceptable)
  if (!creates && texts.some((text) => /exceptable"?\s*\./i.test(text))) await session.query(installSql)
  await prepareStandIns(load, migrations)

  const total = plans.flatMap(scriptsOf).length
  let done = 0
  const announce = ({ path }: Script): Promise<void> => {
    onProgress?.({ done: done++, total, file: path })
    // PGlite answers without a turn of the event loop, which would keep signals and timers waiting.
    return setImmediate()
  }
  for (const plan of plans) {
    load.unseen = plan.unseen
    load.skipped.push(...(plan.skipped ?? []))
    for (const [i, migration] of plan.migrations.entries()) {
      await runMigration(load, plan, i === 0 ? { ...migration, sameConnection: false } : migration, announce)
    }
  }

  await resetSession(session)
  // A schema-only dump lacks the standard exceptions.
  if (creates) await session.query(installSql)
  // A superuser would pass every policy.
  if (session.provideExtension !== undefined) {
    for (const role of load.madeRoles) await succeeds(session, `alter role ${quoteIdentifier(role)} nosuperuser`)
  }
  const platform = await finishStandIns(load)
  await checkLosses(load, wanted)
  const schemas = await column(session, schemasSql)
  // In PGlite the caller goes on with this session.
  await reconnect(session)
  return {
    skipped: load.skipped,
    warnings: load.warnings,
    standIns: platform.filter((schema) => !schemas.includes(schema)),
    schemas: schemas.filter((schema) => !platform.includes(schema)),
    extensions: await column(session, "select extname from pg_extension order by extname"),
    settings: await storedSettings(session)
  }
}
