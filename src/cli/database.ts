/** The database to generate from: a server, or migrations loaded into PGlite. */
import type { ConfigError } from "effect/Config"
import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Layer from "effect/Layer"
import * as Scope from "effect/Scope"
import type { SqlError } from "effect/sql/SqlError"
import type { Services } from "../internal/connection/layers.ts"
import { loadEmbedded } from "../migrations/embedded.ts"
import { type Migrations, readMigrations } from "../migrations/migrations.ts"
import type { MigrationError, Report } from "../migrations/report.ts"
import { connect } from "./connection.ts"
import type { Settings } from "./settings.ts"
import { withProgress } from "./terminal.ts"

export interface Opened {
  readonly services: Context.Context<Services>
  /** Of loading the migrations. */
  readonly report?: Report
}

type Wanted = Pick<Settings, "source" | "dsn" | "schemas" | "relations">

export type OpenFailure = MigrationError | SqlError | ConfigError

export type Open = (wanted: Wanted) => Effect.Effect<Opened, OpenFailure>

export const load = Effect.fnUntraced(function* (
  migrations: Migrations,
  generated: Partial<Pick<Settings, "schemas" | "relations">>
): Effect.fn.Return<Required<Opened>, MigrationError | SqlError, Scope.Scope> {
  const { report, services } = yield* withProgress((onProgress) =>
    loadEmbedded(migrations, { ...generated, onProgress })
  )
  return { services: yield* services, report }
})

/** Each call closes what the last one opened, except that migrations stay loaded until they change. */
export const makeOpen: Effect.Effect<Open, never, Scope.Scope> = Effect.gen(function* () {
  let scope = yield* Scope.make()
  let kept: { readonly key: string; readonly opened: Opened } | undefined
  yield* Effect.addFinalizer((exit) => Scope.close(scope, exit))
  const replace = Effect.fnUntraced(function* (opening: Effect.Effect<Opened, OpenFailure, Scope.Scope>) {
    kept = undefined
    yield* Scope.close(scope, Exit.void)
    scope = yield* Scope.make()
    return yield* Scope.provide(opening, scope)
  })
  return Effect.fnUntraced(function* ({ dsn, relations, schemas, source }: Wanted) {
    if (source === undefined) return yield* replace(Effect.map(Layer.build(connect(dsn)), (services) => ({ services })))
    const migrations = yield* readMigrations(source)
    const key = JSON.stringify([migrations.digest, source, schemas, relations])
    if (kept?.key !== key) kept = { key, opened: yield* replace(load(migrations, { schemas, relations })) }
    return kept.opened
  })
})
