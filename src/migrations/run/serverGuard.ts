/** Undoes a statement that changed what a server's databases share, however it came to: in a `DO` block, say. */
import { column, reachedOutside, type Rows, ServerError, type Session } from "./session.ts"

type Connection = Pick<Session, "query" | "inTransaction">

/** How many rows of the shared catalogs this session has written. It is cheap, and other sessions do not move it. */
const writesSql = `
select sum(pg_stat_get_xact_tuples_inserted(oid) + pg_stat_get_xact_tuples_updated(oid) + pg_stat_get_xact_tuples_deleted(oid))
from pg_catalog.pg_class where oid = any($1)`

const catalogsSql = `
select array_agg(oid) from pg_catalog.pg_class where relisshared and relkind = 'r' and relname <> 'pg_shdepend'`

/** All that is known of the given roles but for their memberships, and of the other databases. */
const stateSql = (roles: string): string => `
with here as (select oid from pg_catalog.pg_database where datname = current_database())
select md5(fact) from (
  select r::text from pg_catalog.pg_roles r where oid = any(${roles})
  union all select s::text from pg_catalog.pg_db_role_setting s
    where setdatabase not in (table here) and (setdatabase <> 0 or setrole = 0 or setrole = any(${roles}))
  union all select (oid, datname, datdba, datacl, datconnlimit, datallowconn, datistemplate)::text
    from pg_catalog.pg_database where oid not in (table here)
  union all select t::text from pg_catalog.pg_tablespace t
  union all select d::text from pg_catalog.pg_shdescription d where objoid = any(${roles})
) facts (fact)`

interface State {
  readonly facts: ReadonlySet<string>
  readonly memberships: ReadonlySet<string>
}

const missing = (some: ReadonlySet<string>, from: ReadonlySet<string>): ReadonlyArray<string> =>
  [...some].filter((item) => !from.has(item))

const changes = (before: State, after: State): ReadonlyArray<string> => [
  ...missing(after.facts, before.facts).map((fact) => `new ${fact}`),
  ...missing(before.facts, after.facts),
  ...missing(before.memberships, after.memberships)
]

export type Guard = (run: () => Promise<Rows>) => Promise<Rows>

/** Protects the roles that the server has now. They may gain memberships, as a project grants its roles to its user. */
export const makeGuard = async (connection: Connection): Promise<Guard> => {
  const { inTransaction, query } = connection
  const value = async (sql: string): Promise<string | undefined> => (await column(connection, sql))[0]
  const roles = `'${await value("select array_agg(oid) from pg_catalog.pg_roles")}'::oid[]`
  const writes = writesSql.replace("$1", `'${await value(catalogsSql)}'`)
  const passwords = `select md5((oid, rolpassword)::text) from pg_catalog.pg_authid where oid = any(${roles})`
  const memberships = `select (roleid, member)::text from pg_catalog.pg_auth_members where member = any(${roles})`
  const state = async (): Promise<State> => {
    const readable = (await value("select has_table_privilege('pg_catalog.pg_authid', 'select')")) === "t"
    return {
      facts: new Set(await column(connection, stateSql(roles) + (readable ? ` union all ${passwords}` : ""))),
      memberships: new Set(await column(connection, memberships))
    }
  }
  /** Rolls the statement back, and gives what that changed. */
  const undo = async (): Promise<ReadonlyArray<string>> => {
    const after = await state()
    await query("rollback to simpycity_guard")
    return changes(await state(), after)
  }
  const checked: Guard = async (run) => {
    await query("savepoint simpycity_guard")
    const before = await value(writes)
    let rows = await run()
    if ((await value(writes)) !== before) {
      // Other sessions change these catalogs too. Only the statement's own changes come again with each try.
      let suspected = await undo()
      for (let tries = 1; suspected.length > 0; tries++) {
        if (tries === 3) throw new ServerError({ code: reachedOutside, message: "it leaves the database" })
        await run()
        const again = await undo()
        suspected = suspected.filter((change) => again.includes(change))
      }
      rows = await run()
    }
    await query("release simpycity_guard")
    return rows
  }
  return async (run) => {
    if (inTransaction()) return checked(run)
    await query("begin")
    try {
      const rows = await checked(run)
      await query("commit")
      return rows
    } catch (thrown) {
      if (!(thrown instanceof ServerError)) throw thrown
      await query("rollback")
      // Such as CREATE INDEX CONCURRENTLY, or a procedure that commits.
      if (["25001", "2D000"].includes(thrown.code)) return run()
      throw thrown
    }
  }
}
