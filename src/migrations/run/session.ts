/** The one connection that migrations run on, in PGlite or on a server. */
import { quoteLiteral } from "../../internal/text/identifiers.ts"
import type { Statement } from "./statement.ts"

export interface Rows {
  readonly columns: ReadonlyArray<string>
  readonly rows: ReadonlyArray<ReadonlyArray<string | null>>
}

export const noRows: Rows = { columns: [], rows: [] }

/** The server refused a statement, and can go on. */
export class ServerError extends Error {
  readonly code: string
  /** Counted in characters, from 1. */
  readonly position: number | undefined

  constructor(fields: { readonly code: string; readonly message: string; readonly position?: string | undefined }) {
    super(fields.message)
    this.code = fields.code
    this.position = fields.position === undefined ? undefined : Number(fields.position)
  }
}

/** Not PostgreSQL's: a session undid a statement because it reached beyond its database. */
export const reachedOutside = "outside"

export interface Extension {
  readonly name: string
  readonly schema?: string | undefined
  readonly script?: string
}

export interface Session {
  /** Runs one statement of our own. */
  readonly query: (sql: string) => Promise<Rows>
  /** Runs one statement of the project's. */
  readonly send: (statement: Statement) => Promise<Rows>
  readonly inTransaction: () => boolean
  /** Becomes the user that connected. */
  readonly resetUser: string
  /** Makes an extension available. Only a database that is ours alone has this, and there a role may have any right. */
  readonly provideExtension?: (extension: Extension) => void
}

export const column = async (session: Pick<Session, "query">, sql: string): Promise<ReadonlyArray<string>> =>
  (await session.query(sql)).rows.map(([value]) => value!)

/** The settings of the database, and then those of the user in it. */
export const storedSettings = async (session: Session): Promise<Record<string, string>> => {
  const settings = await column(
    session,
    `select unnest(setconfig) from (
      select setconfig from pg_catalog.pg_db_role_setting
      where setdatabase in (0, (select oid from pg_catalog.pg_database where datname = current_database()))
        and setrole in (0, (select oid from pg_catalog.pg_roles where rolname = session_user))
      order by setrole, setdatabase) stored`
  )
  return Object.fromEntries(settings.map((setting) => setting.split(/=(.*)/s, 2)))
}

export const commit = async (session: Session): Promise<void> => {
  if (session.inTransaction()) await session.query("commit")
}

export const resetSession = async (session: Session): Promise<void> => {
  await commit(session)
  for (const sql of [session.resetUser, "reset role", "reset all"]) await session.query(sql)
}

/** Makes the session as a new connection would be, in all that can change what a migration makes. */
export const reconnect = async (session: Session): Promise<void> => {
  await resetSession(session)
  for (const [name, value] of Object.entries(await storedSettings(session))) {
    if (name !== "search_path" && !name.includes(".")) continue
    await session.query(`select pg_catalog.set_config(${quoteLiteral(name)}, ${quoteLiteral(value)}, false)`)
  }
}
