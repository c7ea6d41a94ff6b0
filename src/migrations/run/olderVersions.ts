/** Runs what was right on the PostgreSQL that a migration was written for, and is refused by a later one. */
import { quoteLiteral } from "../../internal/text/identifiers.ts"
import { is } from "../../internal/text/lexer.ts"
import { isUndefined } from "./missingExtensions.ts"
import type { Remedy } from "./remedies.ts"
import { column } from "./session.ts"
import { tokensRunBy } from "./statement.ts"

const routinesSql = `
select (pg_catalog.pg_identify_object('pg_catalog.pg_proc'::regclass, oid, 0)).identity from pg_catalog.pg_proc p
where oid >= 16384 and prokind = 'f' and pg_catalog.pg_has_role(proowner, 'usage')
  and prolang in (select oid from pg_catalog.pg_language where lanname in ('sql', 'plpgsql'))
  and not exists (select from unnest(proconfig) setting where setting like 'search\\_path=%')`

/** From 17, these run with a search path of `pg_catalog` alone. So each function has the session's own for that time. */
const lendSearchPath: Remedy = async (statement, error, { session }) => {
  const maintains = tokensRunBy(statement).some((token) =>
    is(token, "materialized", "index", "reindex", "analyze", "vacuum", "cluster", "exclude")
  )
  if (!maintains || !isUndefined(error) || statement.around !== undefined) return undefined
  const routines = await column(session, routinesSql)
  const alterAll = (action: string): string =>
    `do ${quoteLiteral(`begin ${routines.map((routine) => `alter function ${routine} ${action};`).join(" ")} end`)}`
  return { ...statement, around: [alterAll("set search_path from current"), alterAll("reset search_path")] }
}

const moveDependenciesSql = (from: string, to: string): string => `
update pg_catalog.pg_depend set refclassid = ${to}
where refclassid = ${from} and deptype = 'n' and classid not in ('pg_class'::regclass, 'pg_type'::regclass)`

/** Recent releases keep a table as it is while a view or a parsed body has its row type. Older ones minded only columns. */
const overlookRowType: Remedy = (statement, { message }, { session }) => {
  const isNewCheck = /^cannot alter .* because (?!column ).* uses (?:its row type|it)$/s.test(message)
  if (!isNewCheck || session.provideExtension === undefined) return undefined
  const types = "'pg_type'::regclass"
  return { ...statement, around: [moveDependenciesSql(types, "0"), moveDependenciesSql("0", types)] }
}

/** Up to 14, anybody could create in `public`. */
const openPublic: Remedy = async (statement, { message }, { session }) => {
  if (message !== "permission denied for schema public" || !is(statement.tokens[0], "create")) return undefined
  const [role] = await column(session, "select current_user")
  await session.query(
    `do ${quoteLiteral(`begin
    perform pg_catalog.set_config('role', 'none', false);
    execute pg_catalog.format('grant create on schema public to %I', ${quoteLiteral(role!)});
    perform pg_catalog.set_config('role', ${quoteLiteral(role!)}, false);
  exception when insufficient_privilege then end`)}`
  )
  return statement
}

/** Old dumps set these, and now they are gone or can have only one value. */
const unknownSetting: Remedy = (statement, { code, message }) =>
  (is(statement.tokens[0], "set", "reset", "alter") && message.startsWith("unrecognized configuration parameter")) ||
  (is(statement.tokens[0], "set") && ["42704", "0A000"].includes(code))
    ? "this version of PostgreSQL has no such setting"
    : undefined

export const forOlderVersions: ReadonlyArray<Remedy> = [unknownSetting, lendSearchPath, overlookRowType, openPublic]
