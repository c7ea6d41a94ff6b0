/** Starts PGlite, with the extensions that it has. Both packages are optional peers, so they are loaded late. */
import type { Extensions, PGlite } from "@electric-sql/pglite"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { SqlError } from "effect/sql/SqlError"
import { connectionError } from "../connection/failures.ts"

/** The PostgreSQL inside the supported range of PGlite. It is needed before PGlite may touch a directory. */
export const majorVersion = "19"

export const installPgvector = "npm install @electric-sql/pglite-pgvector"

const contrib =
  `bloom btree_gin btree_gist citext cube dict_int dict_xsyn earthdistance fuzzystrmatch hstore intarray isn
  lo ltree moddatetime pg_stat_statements pg_trgm pgcrypto seg tablefunc tcn tsm_system_rows tsm_system_time unaccent
  uuid_ossp`.split(/\s+/)

/** A name in a variable keeps the package out of a bundle. It need not be there, and it reads files beside its own code. */
const importPeer = <Module = Extensions>(name: string): Promise<Module> =>
  import(/* @vite-ignore */ `@electric-sql/${name}`)

const load = Effect.tryPromise({
  try: async () => {
    const { PGlite } = await importPeer<typeof import("@electric-sql/pglite")>("pglite")
    const modules = await Promise.all([
      ...contrib.map((name) => importPeer(`pglite/contrib/${name}`)),
      importPeer("pglite-pgvector").catch(() => ({}))
    ])
    return { PGlite, extensions: Object.assign({}, ...modules) as Extensions }
  },
  catch: (cause) => connectionError("PGlite cannot be loaded. Install it: npm install @electric-sql/pglite", cause)
})

/** A database to start from, in place of an empty one. */
export interface Image {
  /** What `dumpDataDir` gave. */
  readonly data: Blob
  /** What `ALTER DATABASE … SET` stored, which PGlite does not apply by itself. */
  readonly settings: Readonly<Record<string, string>>
}

/** A library that PGlite lacks would keep it from starting. */
const parametersFor = ({ settings }: Image): ReadonlyArray<string> =>
  Object.entries(settings).flatMap(([name, value]) => (name.endsWith("_libraries") ? [] : ["-c", `${name}=${value}`]))

/** Clearing the default 128 MB is a third of the time to start, and a copy's files are in memory anyway. */
const smallCache = ["-c", "shared_buffers=8MB"]

/** In memory without `dataDir`. */
export const openPglite = (dataDir?: string, copyOf?: Image): Effect.Effect<PGlite, SqlError, Scope.Scope> =>
  Effect.flatMap(load, ({ extensions, PGlite }) =>
    Effect.acquireRelease(
      Effect.tryPromise({
        try: () =>
          PGlite.create({
            extensions,
            ...(dataDir !== undefined && { dataDir }),
            ...(copyOf !== undefined && {
              loadDataDir: copyOf.data,
              startParams: [...PGlite.defaultStartParams, ...smallCache, ...parametersFor(copyOf)]
            })
          }),
        catch: (cause) => connectionError(`PGlite did not start${dataDir === undefined ? "" : ` on ${dataDir}`}`, cause)
      }),
      (database) =>
        Effect.ignore(
          Effect.tryPromise(() => database.close()),
          { log: "Warn" }
        )
    )
  )
